"""One line to observations, checked against the task."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from plrec.errors import unknown
from plrec.reading.formulas import Scope, wrong_arity
from plrec.reading.goals import read_conjuncts, warn_of_semicolons
from plrec.reading.observations.terms import Header, Spelling, as_header, spellings
from plrec.reading.patterns import compiled_late
from plrec.reading.source import Source
from plrec.reading.syntax import split_words
from plrec.task.formulas import COMPARISONS, Atom, as_literal, is_a, spell
from plrec.task.lifted import Observation, Task
from plrec.task.normalize import as_goal
from plrec.warnings import Warnings

_PREAMBLE = compiled_late(r"# +[a-z]|sep=")  # what exports put above a table
_SUMMARY = compiled_late(r"(?:plan |total )?(?:cost|length|makespan)\s*[:=]\s*\d.*")
# Steps that planners add of their own.
_ARTIFICIAL = compiled_late(r"reach[-_]goal|@plan_?end|@goal\S*|-+waiting-+")
_FORMULA = compiled_late(r"^\{|\(\s*(and|not)\s*\(")


class Entry(NamedTuple):
    time: float | None
    observations: list[Observation]


class LineReader:
    """It remembers the header of a table, so give it the lines in order."""

    def __init__(self, task: Task, warnings: Warnings) -> None:
        self.task = task
        self.warnings = warnings
        self._header: Header | None = None
        self._started = False

    def read(self, source: Source, number: int, line: str) -> Entry | None:
        """None for a line that holds no observation and is no mistake."""
        if not (code := source.code_of(number, line)):
            return None
        if code[0] == "(" and code[-1] == ")" and ";" not in line and not self._header:
            action = tuple(code[1:-1].split())  # by far the commonest form
            if self.task.has_action(action):
                self._started = True
                return Entry(None, [Observation(action, origin=f"{source.name}:{number}")])
        line = code + "".join(line.lower().partition(";")[1:])
        if (spelling := self._fitting(line)) is None:
            if _SUMMARY.fullmatch(code) or self.is_artificial(line):
                return None
            if not self._started and (header := as_header(line)):
                self._header, self._started = header, True
                return None
            if not self._started and _PREAMBLE.match(code):
                return None
            spelling = self._nearest(line)
        self._started = True
        if spelling.text in line.partition(";")[0]:
            warn_of_semicolons(
                source, number, line, self.task.arities, self.warnings, self.task.operators
            )
        if self._states_facts(spelling):
            return Entry(spelling.time, [self._facts(source, number, spelling)])
        if not (spelling.terms and all(spelling.terms)):
            cause = "expected an action such as (stack a b), or facts such as {(on a b)}"
            if spelling.text.count("(") != spelling.text.count(")"):
                cause = f"unbalanced parentheses: {cause}"
            raise source.error(number, cause)
        return Entry(spelling.time, [self._action(source, number, t) for t in spelling.terms])

    def is_action(self, line: str) -> bool:
        """Whether a line in lower case spells actions of the task."""
        return (spelling := self._fitting(line)) is not None and not self._states_facts(spelling)

    def is_artificial(self, line: str) -> bool:
        terms = (term for spelling in spellings(line) for term in spelling.terms[:1] if term)
        return any(_ARTIFICIAL.fullmatch(term[0]) for term in terms)

    def _spellings(self, line: str) -> Iterator[Spelling]:
        for text in self._header.rows(line) if self._header else [line]:
            for spelling in spellings(text):
                yield spelling._replace(terms=list(map(self._untyped, spelling.terms)))

    def _fitting(self, line: str) -> Spelling | None:
        for spelling in self._spellings(line):
            if _FORMULA.search(spelling.text) and spelling.text[0] in "({":
                return spelling
            if spelling.terms and all(map(self._fits, spelling.terms)):
                return spelling
        return None

    def _nearest(self, line: str) -> Spelling:
        """The reading whose mistake is likeliest to be the user's."""

        def known(spelling: Spelling) -> tuple[bool, int]:
            words = [word for term in spelling.terms for word in term]
            named = bool(words) and (
                words[0] in self.task.operators or words[0] in self.task.arities
            )
            return named, sum(1 if word in self.task.objects else -1 for word in words[1:])

        return max(self._spellings(line), key=known)

    def _fits(self, term: Atom) -> bool:
        if not term or not all(argument in self.task.objects for argument in term[1:]):
            return False
        if term[0] in self.task.operators:
            return bool(self.task.operators_for(term))
        return self.task.arities.get(term[0]) == len(term) - 1

    def _untyped(self, term: Atom) -> Atom:
        """Without the types of `hall:room` or `hall - room`."""
        if all(word in self.task.objects for word in term[1:]):
            return term

        def untyped(match: re.Match[str]) -> str:
            is_type = match[2] in self.task.ancestry and match[0] not in self.task.objects
            return match[1] if is_type else match[0]

        return (
            term[0],
            *re.sub(r"([^\s:]+)(?: ?: ?| - )(\S+)", untyped, " ".join(term[1:])).split(),
        )

    def _states_facts(self, spelling: Spelling) -> bool:
        name = spelling.terms[0][0] if spelling.terms and spelling.terms[0] else None
        is_predicate = name in self.task.arities and name not in self.task.operators
        return is_predicate or bool(_FORMULA.search(spelling.text))

    def _facts(self, source: Source, number: int, spelling: Spelling) -> Observation:
        text = spelling.text
        if text.startswith("{"):
            if not text.endswith("}"):
                raise source.error(number, "this set of facts lacks its closing '}'")
            text = text[1:-1]
        elif spelling.terms:
            text = " ".join(map(spell, spelling.terms))
        scope = Scope.of(self.task, source, self.warnings)
        literals = []
        for conjunct in as_goal(read_conjuncts(scope, split_words([(number, text)]))):
            if literal := as_literal(conjunct):
                literals.append(literal)
            elif not is_a(conjunct.parts[0] if is_a(conjunct, "not") else conjunct, *COMPARISONS):
                raise source.unsupported(number, "disjunctions and quantifiers in observations")
        if any(atom[0] == "=" for _, atom in literals):
            raise source.unsupported(number, "equalities in observations")
        true, false = (tuple(sorted(a for sign, a in literals if sign == s)) for s in (True, False))
        return Observation(None, true, false, f"{source.name}:{number}")

    def _action(self, source: Source, number: int, action: Atom) -> Observation:
        task, (name, *arguments) = self.task, action
        if name not in task.operators:
            cause = unknown("action", name, [*task.operators, *task.arities])
            if name in task.arities:
                cause = f"'{name}' is a predicate; put facts on a line of their own, in braces"
            raise source.error(number, cause)
        if not (fitting := task.operators_for(action)):
            arities = {len(operator.parameters) for operator in task.operators[name]}
            raise source.error(number, wrong_arity(name, arities, len(arguments)))
        for argument in arguments:
            if argument not in task.objects:
                raise source.error(number, unknown("object", argument, task.objects))
        origin = f"{source.name}:{number}"
        if not any(task.fits(action, operator.types) for operator in fitting):
            self.warnings.add(
                "of wrong types", f"{origin}: {spell(action)} has an argument of a wrong type"
            )
        return Observation(action, origin=origin)
