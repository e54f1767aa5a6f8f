"""The ground task as flat ASP facts. docs/encodings.md is their reference."""

from collections import Counter
from collections.abc import Iterator, Sequence

from plrec.task.grounding import GroundObservation, GroundTask
from plrec.task.lifted import Observation, spell

TASK_PREDICATES = ("init", "goal", "action", "pre", "add", "del")


def task_facts(
    task: GroundTask, predicate: str, facts: Sequence[object], actions: Sequence[object]
) -> list[str]:
    """The facts of one predicate. `facts` and `actions` give the term for each number."""
    if predicate == "init":
        return [f"init({facts[fact]})." for fact in sorted(task.init)]
    if predicate == "goal":
        return [f"goal({g},{facts[fact]})." for g, goal in enumerate(task.goals) for fact in goal]
    if predicate == "action":
        return [f"action({name})." for name in actions]
    field = {"pre": "pre", "add": "add", "del": "delete"}[predicate]
    return [
        f"{predicate}({name},{facts[fact]})."
        for name, action in zip(actions, task.actions, strict=True)
        for fact in getattr(action, field)
    ]


def readable_facts(task: GroundTask, observations: Sequence[Observation]) -> Iterator[str]:
    """The same facts with strings for numbers, and the observations, for plain clingo."""
    facts = [_quoted(spell(atom)) for atom in task.facts]
    copies: Counter[str] = Counter()
    actions = []
    for name in (spell(action.name) for action in task.actions):
        copies[name] += 1
        actions.append(_quoted(name if copies[name] == 1 else f"{name} #{copies[name]}"))
    for predicate in TASK_PREDICATES:
        yield from sorted(task_facts(task, predicate, facts, actions))
        yield ""
    yield "% Choose what is seen with -c observation=N; 0 is the initial state."
    yield "#const observation = 0."
    yield "at_start :- observation = 0."
    for number, observation in enumerate(observations, 1):
        yield f"\n% {number}: {observation}"
        for predicate, seen in zip(
            GroundObservation._fields, task.observed(observation), strict=True
        ):
            yield from (f"{predicate}({facts[fact]}) :- observation = {number}." for fact in seen)


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
