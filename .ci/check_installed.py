"""Run by the Python of a plain installation, outside the checkout, on the paper's example."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory


def cli(*arguments, code=0):
    command = [Path(sys.executable).with_name("plrec-asp"), *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == code, result.stderr
    return result


example = sys.argv[1]
assert json.loads(cli("run", example, "--json").stdout)["recognized"] == [0, 3]
with TemporaryDirectory() as folder:
    cli("encodings", folder)
    edited = cli("run", example, "--json", "--encodings", folder, "--variant", "no-initial")
    assert json.loads(edited.stdout)["goals"][0]["landmarks"] == 4
    cli("explain", example, "--out", f"{folder}/graph.svg")
    assert "(holding e)" in Path(folder, "graph.svg").read_text()
    cli("explain", example, "--out", f"{folder}/page.html")
    assert "ArrowRight" in Path(folder, "page.html").read_text()
    assert json.loads(cli("infer", example, "--json").stdout)["goal"]
    cli("bench", example, "--out", f"{folder}/rows.jsonl")
    plotting = cli("report", f"{folder}/rows.jsonl", "--roc", f"{folder}/roc.png", code=3)
    assert 'pip install ".[plots]"' in plotting.stderr
assert 'pip install ".[planner]"' in cli("run", example, "--method", "rg10", code=3).stderr
sampled = ("--method=inverse", "-c", "exact_budget=0")
assert '".[planner]"' in cli("run", example, *sampled, code=3).stderr
print("The installed package works.")
