"""Competition domains, and grounding against Fast Downward's translator."""

import re

import pytest
from fast_downward.translate import instantiate, normalize, options, pddl_parser

from plrec import Recognizer, UnsupportedError, limits, load_problem
from plrec.task.grounding import GroundTask
from tests.problems import EXAMPLES
from tests.reference import IPC

BEYOND_STRIPS = {"schedule": "conditional effects", "psr-middle": "derived predicates"}


def with_own_goal(folder, scratch):
    text = re.sub(";.*", "", (folder / "problem.pddl").read_text(errors="replace")).lower()
    goal = text.split("(:goal")[1].split("(:metric")[0]
    surplus = goal.count(")") - goal.count("(")
    (scratch / "goal").write_text(" ".join(goal.rsplit(")", surplus)[0].split()))
    files = {"domain": folder / "domain.pddl", "problem": folder / "problem.pddl"}
    return load_problem(**files, goals=scratch / "goal").task


def assert_grounded_alike(task, folder):
    files = [str(folder / "domain.pddl"), str(folder / "problem.pddl")]
    options.set_options([*files, "--keep-no-ops"])
    lifted = pddl_parser.open(*files)
    normalize.normalize(lifted)
    _, atoms, actions, *_ = instantiate.explore(lifted)
    their_facts = {(atom.predicate, *atom.args) for atom in atoms} | task.init
    their_actions = {tuple(action.name.strip("()").split()) for action in actions}

    ground = GroundTask(task, limits.GROUND_ACTIONS)
    facts = {ground.facts[fact] for fact in ground.reachable if ground.facts[fact][0] != "not "}
    assert their_actions == set(ground.named)
    # The translator explores past negated static preconditions, and prunes those actions later.
    changed = {
        atom[0] for ops in task.operators.values() for op in ops for atom in op.add + op.delete
    }
    negated = {atom[0] for ops in task.operators.values() for op in ops for atom in op.forbidden}
    assert facts <= their_facts if negated - changed else facts == their_facts


@pytest.mark.parametrize("example", ["words", "doors", "household"])
def test_the_examples_ground_as_in_the_translator(example, tmp_path):
    source = EXAMPLES / example
    goal = (source / "real_hyp.dat").read_text().replace(",", "")
    (tmp_path / "domain.pddl").write_text((source / "domain.pddl").read_text())
    (tmp_path / "problem.pddl").write_text(
        (source / "template.pddl").read_text().replace("<HYPOTHESIS>", goal)
    )
    assert_grounded_alike(with_own_goal(tmp_path, tmp_path), tmp_path)


@pytest.mark.benchmark
def test_all_competition_domains_are_there():
    assert len(list(IPC.iterdir())) == 26


@pytest.mark.benchmark
@pytest.mark.parametrize("name", [folder.name for folder in sorted(IPC.glob("*"))])
def test_competition_domains(name, tmp_path):
    if name in BEYOND_STRIPS:
        with pytest.raises(UnsupportedError, match=rf"domain.pddl:\d+: .*{BEYOND_STRIPS[name]}"):
            with_own_goal(IPC / name, tmp_path)
        return
    task = with_own_goal(IPC / name, tmp_path)
    for method in ("prl", "bayes", "rg09"):
        assert Recognizer(task, method).recognize([]).recognized == (0,)
    assert_grounded_alike(task, IPC / name)
