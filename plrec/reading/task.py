"""A domain, a problem and a goal file to one task."""

from collections import defaultdict
from fractions import Fraction

from plrec.reading.declarations import read_arities, read_objects, read_types
from plrec.reading.formulas import Scope
from plrec.reading.goals import read_goals
from plrec.reading.operators import TOTAL_COST, read_operators
from plrec.reading.source import Source
from plrec.reading.syntax import (
    HYPOTHESIS,
    Node,
    Word,
    line_of,
    parse,
    split_words,
    subtrees,
    tokens,
)
from plrec.task.lifted import Atom, Goal, Task, spell

_Sections = defaultdict[str, list[Node]]


def read_task(domain: Source, problem: Source, goals: Source) -> Task:
    in_domain = _sections(domain, split_words(domain.code()), "domain")
    _refuse_beyond_strips(domain, in_domain)
    ancestry = read_types(domain, in_domain["types"])
    arities = read_arities(domain, in_domain["predicates"])
    functions = {TOTAL_COST: 0} | read_arities(domain, in_domain["functions"])

    in_problem = _sections(problem, _placeholder_as_atom(split_words(problem.code())), "problem")
    objects: dict[str, frozenset[str]] = {}
    read_objects(domain, in_domain["constants"], ancestry, objects)
    read_objects(problem, in_problem["objects"], ancestry, objects)

    # Competition domains name objects that only their problems declare, so these come second.
    scope = Scope(domain, arities, objects)
    operators = read_operators(in_domain["action_def"], scope, functions, ancestry)

    scope = scope._replace(source=problem)
    _check_metric(problem, in_problem["metric_spec"])
    init, values = _initial_state(scope, functions, in_problem["init"])
    shared_atoms = _shared_atoms(scope, in_problem["goal"])
    entries = list(read_goals(scope._replace(source=goals), shared_atoms))
    if not entries:
        raise goals.error(None, "no goals: expected one candidate goal on each line")
    position: dict[Goal, int] = {}
    listed = tuple(position.setdefault(entry.goal, len(position)) for entry in entries)
    lines = goals.text.split("\n")
    texts = {lines[e.line - 1].strip(): position[e.goal] for e in entries if e.line == e.last_line}
    return Task(
        operators=operators,
        arities=arities,
        objects=objects,
        init=init,
        function_values=values,
        goals=tuple(position),
        listed=listed,
        goal_texts=texts,
        shared_atoms=shared_atoms,
        problem_file=problem.name,
    )


def _sections(source: Source, words: list[Word], start: str) -> _Sections:
    sections: _Sections = defaultdict(list)
    for section in subtrees(parse(source, words, start)):
        sections[str(section.data)].append(section)
    return sections


def _refuse_beyond_strips(domain: Source, sections: _Sections) -> None:
    if derived := sections["derived_predicates"]:
        raise domain.unsupported(line_of(derived[0]), "derived predicates")
    for section in sections["functions"]:
        for word in tokens(section):
            if word.type == "NAME" and word not in ("number", "int", "integer", "float"):
                raise domain.unsupported(word.line, "functions with objects as values")


def _placeholder_as_atom(words: list[Word]) -> list[Word]:
    return [
        (line, text)
        for line, word in words
        for text in (("(", word, ")") if word == HYPOTHESIS else (word,))
    ]


def _check_metric(problem: Source, metrics: list[Node]) -> None:
    for metric in metrics:
        words = list(metric.scan_values(lambda word: word not in ("(", ")")))
        if words[1:] not in (["minimize", TOTAL_COST], ["minimize", "total-time"]):
            raise problem.unsupported(line_of(metric), "numeric metrics")


def _initial_state(
    scope: Scope, functions: dict[str, int], sections: list[Node]
) -> tuple[frozenset[Atom], dict[Atom, Fraction]]:
    function_scope = scope._replace(arities=functions, kind="function")
    truth: dict[Atom, bool] = {}
    values: dict[Atom, Fraction] = {}
    for element in (element for section in sections for element in subtrees(section)):
        first, *number = subtrees(element)
        if number:
            atom, value = function_scope.atom(first), Fraction(tokens(number[0])[0])
            consistent = values.setdefault(atom, value) == value
        else:
            atom, holds = scope.atom(subtrees(first)[0]), not tokens(first)
            consistent = truth.setdefault(atom, holds) == holds
        if not consistent:
            raise scope.source.error(line_of(element), f"{spell(atom)} is given two values")
    return frozenset(atom for atom, holds in truth.items() if holds), values


def _shared_atoms(scope: Scope, sections: list[Node]) -> Goal:
    """The atoms beside <HYPOTHESIS>. Without it, the problem's own goal plays no part."""
    scope = scope._replace(arities={**scope.arities, HYPOTHESIS: 0})
    atoms: set[Atom] = set()
    for section in sections:
        if any(section.scan_values(lambda word: word == HYPOTHESIS)):
            atoms.update(*(scope.conjunction(formula) for formula in subtrees(section)))
    return tuple(sorted(atoms))
