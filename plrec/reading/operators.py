"""Action definitions to STRIPS operators."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from plrec.reading.declarations import Ancestry, known_types, typed_list
from plrec.reading.formulas import Clause, Scope
from plrec.reading.syntax import Node, line_of, subtrees, tokens
from plrec.task.lifted import Atom, Operator

TOTAL_COST = "total-cost"

_UNSUPPORTED_EFFECTS = {
    "WHEN": "conditional effects (when)",
    "FORALL": "quantifiers (forall) in effects",
    "ONEOF": "non-deterministic effects (oneof)",
}


def read_operators(
    definitions: Iterable[Node], scope: Scope, functions: Mapping[str, int], ancestry: Ancestry
) -> dict[str, tuple[Operator, ...]]:
    """The operators of each name, sorted so that the order of the file cannot matter."""
    operators = {op for node in definitions for op in _split(node, scope, functions, ancestry)}
    if not any(op.fixed_cost or op.cost_functions for op in operators):
        operators = {op._replace(fixed_cost=Fraction(1)) for op in operators}
    by_name: dict[str, tuple[Operator, ...]] = {}
    for operator in sorted(operators):
        by_name[operator.name] = (*by_name.get(operator.name, ()), operator)
    return by_name


def _split(
    definition: Node, scope: Scope, functions: Mapping[str, int], ancestry: Ancestry
) -> Iterator[Operator]:
    """One operator for each alternative of the precondition."""
    source = scope.source
    _, name, *keywords = tokens(definition)
    fields: dict[str, Node] = {}
    for keyword, value in zip(keywords, subtrees(definition), strict=True):
        if fields.setdefault(keyword, value) is not value:
            raise source.error(keyword.line, f"action '{name}' has {keyword} twice")

    parameters: dict[str, tuple[str, ...]] = {}
    if ":parameters" in fields:
        for variable, types in typed_list(subtrees(fields[":parameters"])[0]):
            if variable in parameters:
                raise source.error(variable.line, f"action '{name}' has '{variable}' twice")
            parameters[str(variable)] = known_types(source, types, ancestry)

    scope = scope._replace(variables=parameters)
    clauses: list[Clause] = [[]]
    if ":precondition" in fields:
        clauses = scope.clauses(fields[":precondition"])
    effects = _Effects(scope, functions)
    if ":effect" in fields:
        effects.read(fields[":effect"])
    for clause in clauses:
        yield Operator(
            name=str(name),
            parameters=tuple(parameters),
            types=tuple(parameters.values()),
            pre=tuple(sorted({atom for positive, atom in clause if positive})),
            forbidden=tuple(sorted({atom for positive, atom in clause if not positive})),
            add=tuple(sorted(effects.add)),
            delete=tuple(sorted(effects.delete)),
            fixed_cost=effects.fixed_cost,
            cost_functions=tuple(sorted(effects.cost_functions)),
        )


class _Effects:
    def __init__(self, scope: Scope, functions: Mapping[str, int]) -> None:
        self._scope = scope
        self._functions = scope._replace(arities=functions, kind="function")
        self.add: set[Atom] = set()
        self.delete: set[Atom] = set()
        self.fixed_cost = Fraction(0)
        self.cost_functions: list[Atom] = []

    def read(self, node: Node) -> None:
        keyword = next((word.type for word in tokens(node)), "")
        if keyword in _UNSUPPORTED_EFFECTS:
            # A conditional effect is usually the reason for a quantifier, so name both.
            inner = any(token.type == "WHEN" for token in node.scan_values(lambda _: True))
            kinds = dict.fromkeys([keyword, "WHEN"] if inner else [keyword])
            feature = " and ".join(_UNSUPPORTED_EFFECTS[kind] for kind in kinds)
            raise self._scope.source.unsupported(line_of(node), feature)
        for part in subtrees(node):
            if part.data == "num_effect":
                self._read_cost(part)
            elif part.data == "atomic_formula_term":
                atom = self._scope.atom(part)
                if atom[0] == "=":
                    raise self._scope.source.error(line_of(part), "'=' cannot be an effect")
                (self.delete if keyword == "NOT" else self.add).add(atom)
            else:
                self.read(part)

    def _read_cost(self, node: Node) -> None:
        source = self._scope.source
        target, expression = subtrees(node)
        if tokens(node) != ["increase"] or tokens(target) != [TOTAL_COST]:
            raise source.unsupported(line_of(node), "numeric effects")
        amount = subtrees(expression)[0]
        if tokens(expression) or tokens(amount)[0] == TOTAL_COST:
            raise source.unsupported(line_of(node), "numeric expressions in action costs")
        if amount.data == "f_head":
            self.cost_functions.append(self._functions.atom(amount))
        elif (cost := Fraction(tokens(amount)[0])) < 0:
            raise source.error(line_of(node), "an action's cost cannot be negative")
        else:
            self.fixed_cost += cost
