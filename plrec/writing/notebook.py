"""HTML for notebooks, in which users' text stays text."""

from collections.abc import Collection, Iterable, Sequence
from html import escape

from plrec.errors import printable

# Notebooks would otherwise typeset whatever stands between two dollar signs.
_PLAIN = 'class="tex2jax_ignore mathjax_ignore"'


def html_text(lines: Iterable[str]) -> str:
    text = escape("\n".join(lines).strip("\n"))
    return f"<pre {_PLAIN}>{text}</pre>"


def html_table(rows: Sequence[Sequence[str]], right: Collection[int]) -> str:
    """Return a table whose first row is its head. The columns in `right` are aligned so."""

    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ("right" if column in right else "left" for column in range(len(cells)))
        pairs = zip(sides, map(escape, cells), strict=True)
        return "".join(f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in pairs)

    body = "".join(f"<tr>{line('td', cells)}</tr>" for cells in rows[1:])
    head = f"<thead><tr>{line('th', rows[0])}</tr></thead>"
    return f"<table {_PLAIN}>{head}<tbody>{body}</tbody></table>"


class ShownAsText:
    """A base for results that print as the command line shows them, in a notebook too."""

    def __repr__(self) -> str:
        return printable("\n".join(self.lines()))

    def _repr_html_(self) -> str:
        return html_text([repr(self)])

    def lines(self) -> Iterable[str]:
        """Return the text, line by line."""
        raise NotImplementedError
