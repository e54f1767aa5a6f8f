"""The ground task as flat ASP facts. docs/encodings.md is their reference."""

from collections import Counter
from collections.abc import Iterator, Sequence

from plrec.task.belief import Interpreter
from plrec.task.formulas import spell
from plrec.task.grounding import GroundTask
from plrec.task.lifted import Observation

TASK_PREDICATES = ("init", "goal", "derived", "action", "pre", "add", "del")


def task_facts(
    task: GroundTask, predicate: str, facts: Sequence[object], actions: Sequence[object]
) -> list[str]:
    """The facts of one predicate. `facts` and `actions` give the term for each number."""
    if predicate in ("init", "derived"):
        return [f"{predicate}({facts[fact]})." for fact in sorted(getattr(task, predicate))]
    if predicate == "goal":
        return [f"goal({g},{facts[fact]})." for g, goal in enumerate(task.goals) for fact in goal]
    if predicate == "action":
        return [f"action({name})." for name in actions]
    field = {"pre": "pre", "add": "add", "del": "delete"}[predicate]
    return [
        f"{predicate}({name},{facts[fact]})."
        for name, achiever in zip(actions, task.achievers, strict=True)
        for fact in getattr(achiever, field)
    ]


def readable_facts(task: GroundTask, observations: Sequence[Observation]) -> Iterator[str]:
    """The same facts with strings for numbers, and the observations, for plain clingo."""
    facts = [_quoted(spell(atom)) for atom in task.facts]
    copies: Counter[str] = Counter()
    actions = []
    for name in _achiever_names(task):
        copies[name] += 1
        actions.append(_quoted(name if copies[name] == 1 else f"{name} #{copies[name]}"))
    for predicate in TASK_PREDICATES:
        if lines := sorted(task_facts(task, predicate, facts, actions)):
            yield from (*lines, "")
    yield "% Choose what is seen with -c observation=N; 0 is the initial state."
    yield "#const observation = 0."
    yield "at_start :- observation = 0."
    for number, seen in enumerate(Interpreter(task).follow(observations), 1):
        yield f"\n% {number}: {observations[number - 1]}"
        for predicate, own in seen._asdict().items():
            yield from (f"{predicate}({facts[fact]}) :- observation = {number}." for fact in own)


def _achiever_names(task: GroundTask) -> Iterator[str]:
    for achiever in task.achievers:
        if achiever.action is None:
            yield f"derive {spell(task.facts[achiever.add[0]])}"
        else:
            yield spell(task.actions[achiever.action].name)


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
