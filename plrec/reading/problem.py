"""A whole recognition problem, from an archive, a folder or separate files."""

import re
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
from plrec.task.lifted import Observation, Task

TASK_PARTS = ("domain", "problem", "goals")
REQUIRED_PARTS = (*TASK_PARTS, "observations")

_ATOMS_IN_A_COMMENT = re.compile(r"^[^;\n]*\); ?\(([^\s()]+)[^()\n]*\)(?=;|$)", re.MULTILINE)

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
) -> Problem:
    """Read an archive or a folder. Each keyword gives, or replaces, one of its files."""
    files = dict(zip(MEMBERS, (domain, problem, goals, observations, true_goal), strict=True))
    return read_problem(gather_sources(path, files, required=TASK_PARTS))


def gather_sources(
    path: StrPath | None,
    files: Mapping[str, StrPath | None],
    required: Collection[str] = REQUIRED_PARTS,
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
        task = read_task(*(sources[part] for part in TASK_PARTS))
    warnings = [str(InputError(r.text, sources[r.part].name, r.line)) for r in task.remarks]
    warnings += _semicolons_as_separators(sources, task)
    observations: list[Observation] = []
    if "observations" in sources:
        observations = read_observations(sources["observations"], task, warnings)
    true_goal = _true_goal(sources["true_goal"], task, warnings) if "true_goal" in sources else None
    return Problem(task, tuple(observations), true_goal, tuple(warnings))


def _semicolons_as_separators(sources: Sources, task: Task) -> Iterator[str]:
    for part in ("goals", "observations", "true_goal"):
        if (source := sources.get(part)) and (match := _ATOMS_IN_A_COMMENT.search(source.text)):
            name = match[1].lower()
            if name in task.arities or name in task.operators:
                line = source.text.count("\n", 0, match.start()) + 1
                yield f"{source.name}:{line}: ';' starts a comment, so the rest is not read"


def _true_goal(source: Source, task: Task, warnings: list[str]) -> int | None:
    # Usually it repeats a candidate to the letter, which then needs no parsing.
    if (position := task.goal_texts.get(source.text.strip())) is not None:
        return position
    stated = list(read_goals(Scope.of(task, source), task.shared_conjuncts, ()))
    if not stated:
        return None
    goal, line, _ = stated[0]
    for other in stated:
        if other.goal != goal:
            raise source.error(other.line, "a second true goal; put all its atoms on one line")
    if goal not in task.goals:
        warnings.append(f"{source.name}:{line}: the true goal is not among the candidates")
        return None
    return task.goals.index(goal)
