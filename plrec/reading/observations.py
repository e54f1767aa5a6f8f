"""Observations: plans as planners print them, and sets of facts."""

import re

from plrec.errors import unknown
from plrec.reading.formulas import Scope, wrong_arity
from plrec.reading.goals import read_conjuncts
from plrec.reading.source import Source
from plrec.reading.syntax import split_words
from plrec.task.formulas import COMPARISONS, Atom, as_literal, is_a, spell
from plrec.task.lifted import Observation, Task
from plrec.task.normalize import as_goal

_NUMBER = r"\d+(?:\.\d+)?"
_STEP = re.compile(rf"(?:step\s*)?({_NUMBER})(?:\s*[:)]|\.?(?=[\s(]))")
# LPG writes [D:1.0; C:1.0], of which the comment sign leaves the bracket open.
_DURATION = re.compile(rf"\[(?:[^][()]*\]|d:[^][()]*)$|\(\s*{_NUMBER}\s*\)$")
_SUMMARY = re.compile(r"(?:plan |total )?(?:cost|length)\s*[:=]\s*\d.*")
_LISTED = re.compile(r"\(([^()]*)\)[\s,]*")  # (stack a b)
_CALLED = re.compile(r"([^\s()]+)\(([^()]*)\)[\s,]*")  # stack(a,b)


def read_observations(source: Source, task: Task, warnings: list[str]) -> list[Observation]:
    observations: list[Observation] = []
    times: list[float | None] = []
    for number, line in source.code():
        if _SUMMARY.fullmatch(line):
            continue
        if step := _STEP.match(line):
            line = line[step.end() :]
        line = _DURATION.sub("", line).strip()
        terms = _terms(line)
        if _states_facts(line, terms, task):
            observations.append(_facts(source, number, line, task))
        elif terms and all(terms):
            observations += [_action(source, number, term, task, warnings) for term in terms]
        else:
            cause = "expected an action such as (stack a b), or facts such as {(on a b)}"
            if line.count("(") != line.count(")"):
                cause = f"unbalanced parentheses: {cause}"
            raise source.error(number, cause)
        times += [float(step[1]) if step else None] * (len(observations) - len(times))
    if task.durative and None not in times:  # a temporal plan may list its steps in any order
        return [observations[n] for n in sorted(range(len(times)), key=lambda n: times[n] or 0)]
    return observations


def _terms(line: str) -> list[Atom]:
    """The actions or atoms on a line; none if it is not written in any known way."""
    if "(" not in line and ")" not in line:
        return [tuple(line.replace(",", " ").split())]
    pattern = _LISTED if line.startswith("(") else _CALLED
    terms, position = [], 0
    while match := pattern.match(line, position):
        terms.append(tuple(" ".join(match.groups()).replace(",", " ").split()))
        position = match.end()
    return terms if position == len(line) else []


def _states_facts(line: str, terms: list[Atom], task: Task) -> bool:
    if line.startswith("{") or re.search(r"\(\s*(and|not)\s*\(", line):
        return True
    name = terms[0][0] if terms and terms[0] else None
    return line.startswith("(") and name in task.arities and name not in task.operators


def _facts(source: Source, number: int, line: str, task: Task) -> Observation:
    if line.startswith("{"):
        if not line.endswith("}"):
            raise source.error(number, "this set of facts lacks its closing '}'")
        line = line[1:-1]
    literals = []
    for conjunct in as_goal(read_conjuncts(Scope.of(task, source), split_words([(number, line)]))):
        if literal := as_literal(conjunct):
            literals.append(literal)
        elif not is_a(conjunct.parts[0] if is_a(conjunct, "not") else conjunct, *COMPARISONS):
            raise source.unsupported(number, "disjunctions and quantifiers in observations")
    if any(atom[0] == "=" for _, atom in literals):
        raise source.unsupported(number, "equalities in observations")
    true, false = (tuple(sorted(a for sign, a in literals if sign == s)) for s in (True, False))
    return Observation(None, true, false, f"{source.name}:{number}")


def _action(
    source: Source, number: int, action: Atom, task: Task, warnings: list[str]
) -> Observation:
    name, *arguments = action
    if name not in task.operators:
        raise source.error(number, unknown("action", name, [*task.operators, *task.arities]))
    fitting = task.operators_for(action)
    if not fitting:
        arities = {len(op.parameters) for op in task.operators[name]}
        raise source.error(number, wrong_arity(name, arities, len(arguments)))
    for argument in arguments:
        if argument not in task.objects:
            raise source.error(number, unknown("object", argument, task.objects))
    if not any(task.fits(action, operator.types) for operator in fitting):
        warnings.append(f"{source.name}:{number}: {spell(action)} has an argument of a wrong type")
    return Observation(action, origin=f"{source.name}:{number}")
