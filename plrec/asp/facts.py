"""The ground task as flat ASP facts. docs/encodings.md is their reference."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence, Set
from functools import cached_property
from itertools import chain, filterfalse

from plrec.task.belief import Interpreter
from plrec.task.formulas import spell
from plrec.task.grounding import GroundTask
from plrec.task.lifted import Observation

TASK_PREDICATES = (
    "init/1",
    "goal/2",
    "derived/1",
    "action/1",
    "pre/2",
    "add/2",
    "del/2",
    "name/2",
    "condition/2",
    "unedited/0",
)
_LINKS = ("pre", "add", "del", "condition")


class Facts:
    """With numbers for terms: first those of the facts, and then those of the actions.

    `lean` leaves out what the shipped encodings need only to list the partitions: static facts
    that no goal has, and the deletes of facts that something adds. It gives condition/2 instead
    of action/1.
    """

    def __init__(self, task: GroundTask, lean: bool) -> None:
        self._task = task
        self.lean = lean
        self._static: Set[int] = frozenset()
        self._added: Set[int] = frozenset()
        if lean:
            self._added = set[int]().union(*(achiever.add for achiever in task.achievers))
            self._static = task.init.difference(self._added, *(a.delete for a in task.achievers))

    @cached_property
    def names(self) -> dict[str, list[int]]:
        names: dict[str, list[int]] = {}
        for number, name in enumerate(term_names(self._task)):
            names.setdefault(name, []).append(number)
        return names

    def text(self, predicates: Collection[str]) -> str:
        task, parts = self._task, []
        if "init/1" in predicates:
            kept = task.init - (self._static - {atom for goal in task.goals for atom in goal})
            parts += [f"init({fact})." for fact in sorted(kept)]
        if "derived/1" in predicates:
            parts += [f"derived({fact})." for fact in sorted(task.derived)]
        if "goal/2" in predicates:
            parts += [f"goal({n},{fact})." for n, goal in enumerate(task.goals) for fact in goal]
        if "unedited/0" in predicates and self.lean:
            parts.append("unedited.")
        if "action/1" in predicates and not self.lean:
            parts.append(f"action({len(task.facts)}..{len(task.facts) + len(task.achievers) - 1}).")
        if "name/2" in predicates:
            parts += [f"name({n},{quoted(name)})." for name, own in self.names.items() for n in own]
        if links := [name for name in _LINKS[: 3 + self.lean] if f"{name}/2" in predicates]:
            parts += self._packed(links)
        return "".join(parts)

    def _packed(self, links: list[str]) -> Iterator[str]:
        """One fact for each action, and rules that unpack it, as clingo is slow to parse."""
        init, static, added = self._task.init, self._static, self._added
        prefix, shapes = "_" + "".join(link[0] for link in links), dict[tuple[int, ...], str]()
        # The rarest precondition comes first, so that actions share the rest of their conditions.
        uses = Counter(chain.from_iterable(a.pre for a in self._task.achievers)).__getitem__
        for number, (_, pre, add, delete) in enumerate(self._task.achievers, len(self._task.facts)):
            later = sorted(filterfalse(init.__contains__, pre), key=uses)
            initial = list(init.intersection(pre) - static) if len(later) < len(pre) else later[:0]
            deleted = list(filterfalse(added.__contains__, delete))
            shape = len(later), len(initial), len(add), len(deleted)
            if shape not in shapes:
                shapes[shape] = prefix + "".join(f"_{size}" for size in shape)
            # The 0 keeps Python from writing (1,).
            yield f"{shapes[shape]}{(number, 0, *later, *initial, *add, *deleted)}."
        for sizes, name in shapes.items():
            groups = [[f"F{group}_{n}" for n in range(size)] for group, size in enumerate(sizes)]
            row = f"{name}({','.join(['A', '0', *(fact for group in groups for fact in group)])})"
            for link, group in zip(("pre", "pre", "add", "del"), groups, strict=True):
                yield from (f"{link}(A,{fact}) :- {row}." for fact in group if link in links)
            if "condition" in links:
                yield f"condition(A,{_conjunction(groups[0])}) :- {row}."


def readable_facts(task: GroundTask, observations: Sequence[Observation]) -> Iterator[str]:
    """The same facts with strings for numbers, and the observations, for plain clingo."""
    facts, names = [quoted(spell(atom)) for atom in task.facts], list(_achiever_names(task))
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
        for predicate, own in seen._asdict().items():
            yield from (f"{predicate}({facts[fact]}) :- observation = {number}." for fact in own)
        for achiever in task.achievers_named.get(observations[number - 1].action or (), ()):
            yield f"happened({actions[achiever]}) :- observation = {number}."


def term_names(task: GroundTask) -> Iterator[str]:
    """What each number stands for, in order."""
    yield from map(spell, task.facts)
    yield from _achiever_names(task)


def achiever_name(task: GroundTask, number: int) -> str:
    action, _, add, _ = task.achievers[number]
    return (
        f"derive {spell(task.facts[add[0]])}"
        if action is None
        else spell(task.actions[action].name)
    )


def _achiever_names(task: GroundTask) -> Iterator[str]:
    return (achiever_name(task, number) for number in range(len(task.achievers)))


def _conjunction(facts: Sequence[str]) -> str:
    return (
        "".join(f"and({f}," for f in facts[:-1]) + facts[-1] + ")" * len(facts[:-1])
        if facts
        else "true"
    )


def quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
