"""An encoding's outline, from clingo's syntax tree. Only edited encodings come through here."""

import re
from collections.abc import Iterator

from clingo import SymbolType
from clingo.ast import AST, ASTSequence, ASTType, BinaryOperator, Position, parse_string

from plrec.asp.outline import Outline, Place
from plrec.errors import EncodingError

_LOCATION = re.compile(r"<string>:(\d+):[-:\d]+: (?:error: )?")


def outline_of(code: str, path: str) -> Outline:
    statements: list[AST] = []
    messages: list[str] = []
    try:
        parse_string(code, statements.append, logger=lambda _, text: messages.append(text))
    except RuntimeError as error:
        message = (messages or [str(error)])[0].strip()
        location = _LOCATION.match(message)
        line = min(int(location[1]), code.rstrip().count("\n") + 1) if location else None
        excerpt = code.split("\n")[line - 1].strip() if line else ""
        raise EncodingError(_LOCATION.sub("", message), path, line, excerpt) from None
    reader = _Reader(code)
    for statement in statements:
        reader.statement(statement)
    return reader.outline


class _Reader:
    def __init__(self, code: str) -> None:
        self._lines = code.split("\n")
        self.outline = Outline({}, {}, {}, {}, {}, [], [], [], [], [])

    def statement(self, node: AST) -> None:
        found, kind, location = self.outline, node.ast_type, node.location
        line, column = self._place(location.begin)
        if kind == ASTType.Definition:
            found.constants.append(node.name)
        elif kind == ASTType.ShowSignature and node.name:
            found.shows.setdefault(f"{node.name}/{node.arity}", line)
            found.show_spans.append(((line, column), self._place(location.end)))
        elif kind == ASTType.Defined:
            found.declared.setdefault(f"{node.name}/{node.arity}", line)
            start = self._lines[line - 1].find(node.name, column + len("#defined") - 1)
            if start >= 0:
                found.mentions.append((f"{node.name}/{node.arity}", (line, start + 1)))
        elif kind in (ASTType.Rule, ASTType.External):
            is_set = kind == ASTType.Rule or str(node.external_type) != "false"
            head = node.head if kind == ASTType.Rule else node.atom
            self._visit(head, found.heads if is_set else found.externals)
            for literal in node.body:
                self._visit(literal, found.reads)
        else:
            self._visit(node, found.reads)

    def _visit(self, node: AST, atoms: dict[str, int], within: str = "") -> None:
        """Note each atom below a node in `atoms`. Those of a condition are always read."""
        if node.ast_type == ASTType.SymbolicAtom:
            for atom in _functions(node.symbol):
                self._atom(atom, atoms)
        elif node.ast_type == ASTType.SymbolicTerm:
            if node.symbol.type == SymbolType.String and re.fullmatch(
                r"\(.+\)", node.symbol.string
            ):
                self.outline.spelled.append((node.symbol.string, within, node.location.begin.line))
        else:
            for key in node.child_keys:
                child = getattr(node, key)
                is_condition = key == "condition" and isinstance(child, ASTSequence)
                for part in child if isinstance(child, ASTSequence) else [child] if child else []:
                    self._visit(part, self.outline.reads if is_condition else atoms, within)

    def _atom(self, atom: AST, atoms: dict[str, int]) -> None:
        predicate, start = f"{atom.name}/{len(atom.arguments)}", self._place(atom.location.begin)
        atoms.setdefault(predicate, start[0])
        if self._lines[start[0] - 1].startswith("-", start[1] - 1):  # classical negation
            start = start[0], self._lines[start[0] - 1].index(atom.name, start[1]) + 1
        self.outline.mentions.append((predicate, start))
        for argument in atom.arguments:
            self._visit(argument, atoms, predicate)
        last = atom.arguments[-1] if len(atom.arguments) else None
        if (
            last is not None
            and last.ast_type == ASTType.BinaryOperation
            and (last.operator_type, str(last.left), str(last.right))
            == (BinaryOperator.Minus, "layer", "1")
        ):
            span = self._place(last.location.begin), self._place(last.location.end)
            self.outline.lower_layers.append((predicate, start, *span))

    def _place(self, position: Position) -> Place:
        """clingo counts bytes."""
        before = self._lines[position.line - 1].encode()[: position.column - 1]
        return position.line, len(before.decode(errors="ignore")) + 1


def _functions(symbol: AST) -> Iterator[AST]:
    """The atoms of p(1;2,3) or of -p(1)."""
    if symbol.ast_type == ASTType.Function:
        yield symbol
    elif symbol.ast_type == ASTType.Pool:
        yield from (atom for part in symbol.arguments for atom in _functions(part))
    elif symbol.ast_type == ASTType.UnaryOperation:
        yield from _functions(symbol.argument)
