"""A whole recognition problem, from an archive, a folder or separate files."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from plrec.errors import InputError
from plrec.reading.archive import MEMBERS, open_parts
from plrec.reading.formulas import Scope
from plrec.reading.goals import read_goals
from plrec.reading.observations import read_observations
from plrec.reading.source import Source, StrPath, read_source
from plrec.reading.task import read_task
from plrec.task.formulas import Compound, spell
from plrec.task.lifted import Observation, Task
from plrec.warnings import Warnings

WORLD_PARTS = ("domain", "problem")
TASK_PARTS = (*WORLD_PARTS, "goals")

Sources = Mapping[str, Source]  # by part, as MEMBERS names them


@dataclass(frozen=True)
class Problem:
    """A task with observations. `true_goal` is a position among the task's goals, or None."""

    task: Task
    observations: tuple[Observation, ...]
    true_goal: int | None
    warnings: tuple[str, ...]


def load_problem(
    path: StrPath | None = None,
    *,
    domain: StrPath | None = None,
    problem: StrPath | None = None,
    goals: StrPath | None = None,
    observations: StrPath | None = None,
    true_goal: StrPath | None = None,
    candidates: bool = True,
) -> Problem:
    """Read an archive or a folder. Each keyword gives, or replaces, one of its files.

    Without `candidates`, no goal is read: that is enough for a `GoalInferrer`.
    """
    files = dict(zip(MEMBERS, (domain, problem, goals, observations, true_goal), strict=True))
    if not candidates:
        return read_without_goals(gather_sources(path, files, WORLD_PARTS))
    return read_problem(gather_sources(path, files))


def gather_sources(
    path: StrPath | None,
    files: Mapping[str, StrPath | None],
    required: Collection[str] = TASK_PARTS,
) -> dict[str, Source]:
    parts = {} if path is None else open_parts(Path(path))
    sources = {}
    for part in MEMBERS:
        if (file := files.get(part)) is not None:
            sources[part] = read_source(file)
        elif part in parts:
            sources[part] = parts[part]()
    if missing := [part for part in required if part not in sources]:
        options = ", ".join(f"--{part}" for part in missing)
        if path is None:
            raise InputError(f"give a PROBLEM (an archive or a folder), or the files: {options}")
        members = ", ".join(MEMBERS[part] for part in missing)
        raise InputError(f"missing {members}; add to it, or give {options}", str(path))
    return sources


def read_problem(sources: Sources, task: Task | None = None) -> Problem:
    """Parse the sources. A `task` that was read from the same texts saves doing so again."""
    if task is None:
        task = read_task(sources["domain"], sources["problem"], sources.get("goals"))
    warnings = Warnings()
    observations: list[Observation] = []
    if "observations" in sources:
        observations = read_observations(sources["observations"], task, warnings)
    true_goal = _true_goal(sources["true_goal"], task, warnings) if "true_goal" in sources else None
    return Problem(
        task, tuple(observations), true_goal, (*_of_task(task, sources), *warnings.listed())
    )


def read_without_goals(sources: Sources, task: Task | None = None) -> Problem:
    task = task or read_task(sources["domain"], sources["problem"], None, own_goal=False)
    return read_problem({p: s for p, s in sources.items() if p not in ("goals", "true_goal")}, task)


def true_atoms(sources: Sources, task: Task) -> list[str] | None:
    """Those of the true goal that do not hold initially; None if there is no true goal."""
    if "true_goal" not in sources:
        return None
    stated = read_goals(
        Scope.of(task, sources["true_goal"]), task.shared_conjuncts, (), only_one=True
    )
    atoms = [part for entry in stated for part in entry.goal if not isinstance(part, Compound)]
    return sorted({spell(atom) for atom in atoms if atom not in task.init})


def _of_task(task: Task, sources: Sources) -> Iterator[str]:
    """The task's warnings, of this problem's own copies of its files."""
    names = (task.domain_file, task.problem_file, task.goals_file)
    for warning in task.warnings:
        for name, part in zip(names, TASK_PARTS, strict=True):
            if warning.startswith(f"{name}:") and part in sources:
                warning = sources[part].name + warning.removeprefix(name)
                break
        yield warning


def _true_goal(source: Source, task: Task, warnings: Warnings) -> int | None:
    # Usually it repeats a candidate to the letter, which then needs no parsing.
    if (position := task.goal_texts.get(source.text.strip())) is not None:
        return position
    stated = list(
        read_goals(Scope.of(task, source, warnings), task.shared_conjuncts, (), only_one=True)
    )
    if not stated:
        return None
    goal, line, _ = stated[0]
    for other in stated:
        if other.goal != goal:
            raise source.error(other.line, "a second true goal; put all its atoms on one line")
    if goal not in task.goals:
        text = f"{source.name}:{line}: the true goal is not among the candidates"
        warnings.add("of the true goal", text)
        return None
    return task.goals.index(goal)
