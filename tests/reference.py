"""Where the benchmark and its reference results are; see docs/development.md."""

import json
import os
import re
from pathlib import Path

ROOT = Path(os.environ.get("PLREC_REFERENCE", Path(__file__).parents[2] / "shared")).resolve()
BENCHMARK = ROOT / "data" / "goal-plan-recognition-dataset"
IPC = ROOT / "data" / "ipc"
ADL = ROOT / "data" / "adl"
APPLICATIONS = ROOT / "data" / "applications"
PEOPLE = ROOT / "data" / "people"
CASES = ROOT / "cases"
EXPECTED = ROOT / "expected"

PAPER_DOMAINS = "blocks-world campus easy-ipc-grid intrusion-detection kitchen logistics"


def paper_set(benchmark):
    return [
        path
        for domain in PAPER_DOMAINS.split()
        for path in sorted((benchmark / domain).glob("*/*.tar.bz2"))
        if not re.search("aaai|_p0[4-7]_", path.name)
    ]


def expected_rows(name):
    return [json.loads(line) for line in (EXPECTED / name).read_text().splitlines()]
