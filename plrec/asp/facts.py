"""The ground task as flat ASP facts. docs/encodings.md is their reference."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cached_property
from operator import attrgetter

from plrec.task.belief import Interpreter
from plrec.task.formulas import as_pddl
from plrec.task.grounding import GroundTask
from plrec.task.lifted import Observation
from plrec.task.relaxation import Achiever

TASK_PREDICATES = ("init/1", "goal/2", "derived/1", "action/1", "pre/2", "add/2", "del/2", "name/2")


class Facts:
    """The task as ASP atoms.

    Terms are numbers: first those of the facts, then those of the actions.
    """

    def __init__(self, task: GroundTask) -> None:
        self.task = task
        self.goals = {str(number): goal for number, goal in enumerate(task.goals)}

    @cached_property
    def names(self) -> dict[str, list[int]]:
        names: dict[str, list[int]] = {}
        for number, name in enumerate(term_names(self.task)):
            names.setdefault(name, []).append(number)
        return names

    def atoms(self, predicate: str) -> Iterable[str]:
        match predicate:
            case "init/1":
                return (f"init({fact})" for fact in sorted(self.task.init))
            case "derived/1":
                return (f"derived({fact})" for fact in sorted(self.task.derived))
            case "goal/2":
                return (f"goal({n},{fact})" for n, goal in self.goals.items() for fact in goal)
            case "action/1":
                return (f"action({number})" for number, _ in self.achievers())
            case "name/2":
                return (
                    f"name({n},{quoted(t)})" for t, numbers in self.names.items() for n in numbers
                )
        return self.links({"pre/2": "pre", "add/2": "add", "del/2": "delete"}[predicate])

    def achievers(self) -> Iterator[tuple[int, Achiever]]:
        return enumerate(self.task.achievers, len(self.task.facts))

    def links(self, field: str, without: Container[int] = ()) -> Iterator[str]:
        name, lists = field[:3], map(attrgetter(field), self.task.achievers)
        numbered = enumerate(lists, len(self.task.facts))
        return (
            f"{name}({n},{fact})"
            for n, facts_of in numbered
            for fact in facts_of
            if fact not in without
        )


def readable_facts(task: GroundTask, observations: Sequence[Observation]) -> Iterator[str]:
    """Return the task and the observations as a program for plain clingo, with strings
    for terms."""
    facts, names = [quoted(as_pddl(atom)) for atom in task.facts], list(_achiever_names(task))
    copies: Counter[str] = Counter()
    actions = []
    for name in names:
        copies[name] += 1
        actions.append(quoted(name if copies[name] == 1 else f"{name} #{copies[name]}"))
    linked = list(zip(actions, task.achievers, strict=True))
    for lines in (
        [f"init({facts[fact]})." for fact in task.init],
        [f"goal({n},{facts[fact]})." for n, goal in enumerate(task.goals) for fact in goal],
        [f"derived({facts[fact]})." for fact in task.derived],
        [f"action({name})." for name in actions],
        [f"pre({name},{facts[fact]})." for name, achiever in linked for fact in achiever.pre],
        [f"add({name},{facts[fact]})." for name, achiever in linked for fact in achiever.add],
        [f"del({name},{facts[fact]})." for name, achiever in linked for fact in achiever.delete],
        [
            f"name({term},{text})."
            for term, text in zip(facts + actions, facts + list(map(quoted, names)), strict=True)
        ],
    ):
        yield from (*sorted(lines), "") if lines else ()
    yield "% Choose what is seen with -c observation=N; 0 is the initial state."
    yield "#const observation = 0."
    yield "at_start :- observation = 0."
    for number, seen in enumerate(Interpreter(task).follow(observations), 1):
        yield f"\n% {number}: {observations[number - 1]}"
        for predicate, shown in seen._asdict().items():
            yield from (f"{predicate}({facts[fact]}) :- observation = {number}." for fact in shown)
        for achiever in task.achievers_named.get(observations[number - 1].action or (), ()):
            yield f"happened({actions[achiever]}) :- observation = {number}."


def term_names(task: GroundTask) -> Iterator[str]:
    """Return the PDDL text of each numbered fact and action, in order."""
    yield from map(as_pddl, task.facts)
    yield from _achiever_names(task)


def achiever_name(task: GroundTask, number: int) -> str:
    action, _, add, _ = task.achievers[number]
    return (
        f"derive {as_pddl(task.facts[add[0]])}"
        if action is None
        else as_pddl(task.actions[action].name)
    )


def _achiever_names(task: GroundTask) -> Iterator[str]:
    return (achiever_name(task, number) for number in range(len(task.achievers)))


def quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
