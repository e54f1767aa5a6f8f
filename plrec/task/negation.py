"""Negation normal form: no `imply`, and `not` only before atoms and comparisons."""

from plrec.task.formulas import TIMINGS, Compound, Formula, joined, negation, quantified

_DUAL = {"and": "or", "or": "and", "forall": "exists", "exists": "forall"}


def negation_normal_form(formula: Formula, positive: bool = True) -> Formula:
    if not isinstance(formula, Compound):
        return formula if positive else negation(formula)
    if formula.head == "not":
        return negation_normal_form(formula.parts[0], not positive)
    if formula.head == "imply":
        premise, conclusion = formula.parts
        return negation_normal_form(Compound("or", (negation(premise), conclusion)), positive)
    if formula.head in TIMINGS:
        return formula._replace(parts=(negation_normal_form(formula.parts[0], positive),))
    if formula.head not in _DUAL:
        return formula if positive else negation(formula)
    head = formula.head if positive else _DUAL[formula.head]
    parts = [negation_normal_form(part, positive) for part in formula.parts]
    if head in ("and", "or"):
        return joined(head, parts)
    return quantified(head, formula.variables, parts[0])
