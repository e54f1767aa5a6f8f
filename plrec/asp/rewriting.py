"""The statements of encodings as clingo gets them. Every one keeps its line number."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from clingo.ast import AST, ASTType, Transformer, parse_string

from plrec.asp.library import EncodingFile
from plrec.asp.outline import arity_of, name_of
from plrec.asp.syntax_tree import predicate_of, reads_lower_layer

LOWER = "'"  # ends the name of a predicate's copy from the layer below
_REMEMBERED = 64  # programs; bench grounds the same ones for every task


@lru_cache(_REMEMBERED)
def parsed(text: str) -> Sequence[AST]:
    statements: list[AST] = []
    parse_string(text, statements.append)
    return statements[1:]  # the first is "#program base"


def rewritten(
    files: Sequence[EncodingFile],
    names: Mapping[str, str],
    *,
    quiet: bool = False,
    layered: bool = False,
) -> Sequence[AST]:
    """Return the files' statements, with other `names` for some predicates.

    If `quiet`, they show nothing. If `layered`, they read the layer below through the copies
    that `layer_copies` makes.
    """
    code = "\n".join(file.code for file in files)
    return _rewritten(code, frozenset(names.items()), quiet, layered)


@lru_cache(_REMEMBERED)
def _rewritten(
    code: str, names: frozenset[tuple[str, str]], quiet: bool, layered: bool
) -> list[AST]:
    renaming = _Renaming(dict(names), layered)
    return [
        renaming(statement) if names or (layered and "layer-1" in str(statement)) else statement
        for statement in parsed(code)
        if not (quiet and statement.ast_type == ASTType.ShowSignature and statement.name)
    ]


def layer_copies(files: Sequence[EncodingFile], names: Mapping[str, str]) -> Sequence[AST]:
    """Give a rule that copies the layer below, for each predicate that is read there.

    To clingo a program's parameter is a variable, so `p(X,layer) :- p(X,layer-1), not q(X)` looks
    recursive and is left to the solver. Reading the lower layer through a copy, which is grounded
    first, removes the recursion and keeps the meaning.
    """
    lines = []
    for file in files:
        rules = [""] * (file.code.count("\n") + 1)
        for predicate, line in file.outline.lower_layers.items():
            name = names.get(predicate, name_of(predicate))
            variables = "".join(f"X{position}," for position in range(arity_of(predicate) - 1))
            rules[line - 1] += f"{name}{LOWER}({variables}layer) :- {name}({variables}layer-1). "
        lines += rules
    return parsed("\n".join(lines))


class _Renaming(Transformer):
    def __init__(self, names: Mapping[str, str], layered: bool) -> None:
        self._names, self._layered = names, layered

    def visit_Defined(self, node: AST) -> AST:
        return node.update(name=self._names.get(f"{node.name}/{node.arity}", node.name))

    def visit_SymbolicAtom(self, node: AST) -> AST:
        return node.update(symbol=self._renamed(node.symbol))

    def _renamed(self, atom: AST) -> AST:
        if atom.ast_type == ASTType.Pool:
            return atom.update(arguments=list(map(self._renamed, atom.arguments)))
        if atom.ast_type == ASTType.UnaryOperation:
            return atom.update(argument=self._renamed(atom.argument))
        name = self._names.get(predicate_of(atom), atom.name)
        if self._layered and reads_lower_layer(atom):
            *others, below = atom.arguments
            return atom.update(name=name + LOWER, arguments=[*others, below.left])
        return atom.update(name=name)
