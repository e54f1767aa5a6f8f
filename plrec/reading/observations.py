"""Observations: plans as planners print them, and sets of facts."""

import re

from plrec.errors import unknown
from plrec.reading.formulas import Scope, wrong_arity
from plrec.reading.goals import read_conjunction
from plrec.reading.source import Source
from plrec.reading.syntax import split_words
from plrec.task.lifted import Atom, Observation, Task, is_complement, spell

_NUMBER = r"\d+(?:\.\d+)?"
_STEP = re.compile(rf"(?:step\s*)?{_NUMBER}\s*[:)]|{_NUMBER}\.?(?=[\s(])")
# LPG writes [D:1.0; C:1.0], of which the comment sign leaves the bracket open.
_DURATION = re.compile(rf"\[(?:[^][()]*\]|d:[^][()]*)$|\(\s*{_NUMBER}\s*\)$")
_SUMMARY = re.compile(r"(?:plan |total )?(?:cost|length)\s*[:=]\s*\d.*")
_LISTED = re.compile(r"\(([^()]*)\)[\s,]*")  # (stack a b)
_CALLED = re.compile(r"([^\s()]+)\(([^()]*)\)[\s,]*")  # stack(a,b)


def read_observations(source: Source, task: Task, warnings: list[str]) -> list[Observation]:
    observations: list[Observation] = []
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
    if line.startswith("{") or re.match(r"\(\s*(and|not)\s*\(", line):
        return True
    name = terms[0][0] if terms and terms[0] else None
    return line.startswith("(") and name in task.arities and name not in task.operators


def _facts(source: Source, number: int, line: str, task: Task) -> Observation:
    if line.startswith("{"):
        if not line.endswith("}"):
            raise source.error(number, "this set of facts lacks its closing '}'")
        line = line[1:-1]
    scope = Scope(source, task.arities, task.objects)
    facts = read_conjunction(scope, split_words([(number, line)]))
    if any(map(is_complement, facts)):
        raise source.unsupported(number, "negated facts in observations")
    return Observation(None, tuple(sorted(facts)))


def _action(
    source: Source, number: int, action: Atom, task: Task, warnings: list[str]
) -> Observation:
    name, *arguments = action
    if name not in task.operators:
        raise source.error(number, unknown("action", name, [*task.operators, *task.arities]))
    fitting = [op for op in task.operators[name] if len(op.parameters) == len(arguments)]
    if not fitting:
        arities = {len(op.parameters) for op in task.operators[name]}
        raise source.error(number, wrong_arity(name, arities, len(arguments)))
    for argument in arguments:
        if argument not in task.objects:
            raise source.error(number, unknown("object", argument, task.objects))
    kinds = [task.objects[argument] for argument in arguments]
    if all(any(map(frozenset.isdisjoint, kinds, op.types)) for op in fitting):
        warnings.append(f"{source.name}:{number}: {spell(action)} has an argument of a wrong type")
    return Observation(action)
