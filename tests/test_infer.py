import json
from itertools import combinations
from math import exp, log

import pytest

from plrec import Encodings, GoalInferrer, Observation, Timings, limits, load_problem
from plrec.infer.structure import Structure
from plrec.infer.weights import WEIGHTS
from plrec.planning.space import enumerate_space
from plrec.task.formulas import spell
from plrec.task.grounding import GroundTask
from tests.adl import AdlTask
from tests.problems import EXAMPLES, RandomTask, problem
from tests.test_methods import roads

RED = ["(unstack e a)", "(stack e d)", "(pick-up r)", "(stack r e)"]


def groups(task):
    ground = GroundTask(task._replace(goals=()), limits.GROUND_ACTIONS)
    return ground, Structure(ground, Encodings(), Timings()).groups


def test_the_groups_of_blocks():
    ground, found = groups(load_problem(EXAMPLES / "words").task)
    spelled = [{spell(ground.facts[fact]) for fact in group} for group in found]
    others = "bcders"
    assert {"(holding a)", "(ontable a)", *(f"(on a {b})" for b in others)} in spelled
    assert {"(holding a)", "(clear a)", *(f"(on {b} a)" for b in others)} in spelled
    assert {"(handempty)", *(f"(holding {b})" for b in "a" + others)} in spelled
    assert len(found) == 15


def test_only_the_largest_groups_are_kept():
    steps = "".join(
        f"(:action to-{b} :parameters () :precondition ({a}) :effect (and ({b}) (not ({a}))))"
        for a, b in ("ab", "bc", "cd")
    )
    task = problem(f"(:predicates (a) (b) (c) (d)) {steps}", "(:init (a))", "(d)").task
    assert [len(group) for group in groups(task)[1]] == [4]


def test_no_state_has_two_facts_of_a_group():
    checked = 0
    for task in [*map(RandomTask, range(150)), *map(AdlTask, range(40))]:
        ground, found = groups(task.read())
        fixed = ground.init.difference(ground.states.fluents)
        for state in enumerate_space(ground.states, 5000, 10**6).states if found else ():
            true = fixed.union(ground.states.facts(state))
            assert all(len(true.intersection(group)) <= 1 for group in found)
        checked += len(found)
    assert checked > 30


def test_the_signs_and_the_probability_of_an_atom():
    inferrer = GoalInferrer(roads("(at g)", sl=1, lg=1, lr=1, sh=1))
    seen = [Observation(("go", "s", "l"))]
    holds, signs = inferrer.signs(seen)["(at g)"]
    expected = dict.fromkeys(WEIGHTS, 0) | {"base": 1, "terminal": 1, "central": 1, "familiar": 1}
    expected |= {"deep": 1, "deepest": 1, "far": 1, "kin": log(4), "observations": log(2)}
    expected |= {"recent": 1, "restless": log(2), "company": log(2), "support": log(2), "done": 0.5}
    expected |= {"singled_out": 1 / 3, "share": log(0.01 + 1 / 3), "alike": log(3)}
    assert (holds, signs) == (False, pytest.approx(expected | {"remaining": log(2)}))
    _, standing = inferrer.signs(seen)["(at l)"]
    assert (standing["standing"], standing["was_true"], standing["users"]) == pytest.approx(
        (1, 1, log(3))
    )
    assert inferrer.signs(seen)["(at h)"][1]["behind"] == log(2)

    def chance(holds, signs):
        return 1 / (1 + exp(-sum(WEIGHTS[sign][not holds] * signs[sign] for sign in signs)))

    raw = {atom: chance(*own) for atom, own in inferrer.signs(seen).items()}
    found = {one.atom: one.probability for one in inferrer.infer(seen).atoms}
    assert found["(at g)"] == pytest.approx(raw["(at g)"] / max(1, sum(raw.values())))


def test_a_whole_plan_gives_its_tower_and_the_goal_is_consistent(words):
    (words / "hyps.dat").unlink()
    inferrer = GoalInferrer(load_problem(words, candidates=False).task)
    assert inferrer.infer(RED).goal == ("(on e d)", "(on r e)")
    goal = [atom[1:-1].split() for atom in inferrer.infer(["(stack e d)", "(stack r d)"]).goal]
    assert ["on", "r", "d"] in goal
    assert not any(a[2:] == b[2:] != [] for a, b in combinations(goal, 2))


def test_no_two_blocks_are_on_each_other(words):
    goal = GoalInferrer(load_problem(words).task, "on").infer(["(stack a b)", "(stack b a)"]).goal
    assert not {"(on a b)", "(on b a)"} <= set(goal)
    assert goal


def test_neither_the_candidates_nor_any_goal_is_looked_at(cli, words):
    before = cli("infer", words, "--json").json()
    (words / "hyps.dat").write_text("(nonsense")
    (words / "real_hyp.dat").unlink()
    assert cli("infer", words, "--json").json() == before
    assert "(on e d)" in before["goal"]
    assert "The likeliest goal: (on e d)" in cli("infer", words).out


def test_a_user_can_name_the_predicates(cli, words):
    found = cli("infer", words, "--predicate=Holding", "--json").json()
    assert found["goal"] == ["(holding s)"]
    assert all(one["atom"].startswith("(holding") for one in found["atoms"])
    assert "did you mean 'holding'?" in cli("infer", words, "--predicate=holdin").err


def test_bench_and_report(cli, words, tmp_path):
    (words / "hyps.dat").unlink()
    (words / "obs.dat").write_text("(stack e d)\n(stack r e)\n(stack s r)")
    out = tmp_path / "r.jsonl"
    assert cli("bench", words, "--out", out, "--method=infer", "--predicate=on").code == 0
    row = json.loads(out.read_text())
    assert (row["atoms"], row["true_atoms"]) == (
        ["(on e d)", "(on r e)", "(on s r)"],
        ["(on e d)", "(on r e)"],
    )
    (record,) = cli("report", out, "--json").json()
    measures = [record[f"atom_{name}"] for name in ("precision", "recall", "f1")]
    assert measures == pytest.approx([200 / 3, 100, 80])
    assert "66.7" in cli("report", out).out
    assert "missing hyps.dat" in cli("bench", words, "--out", out).err
