"""An encoding's text as clingo gets it. Every line keeps its number."""

from collections.abc import Mapping

from plrec.asp.library import EncodingFile
from plrec.asp.outline import Place, arity_of, name_of

LOWER = "'"  # ends the name of a predicate's copy from the layer below


def rewritten(
    file: EncodingFile, names: Mapping[str, str], *, quiet: bool = False, layered: bool = False
) -> str:
    """With other `names` for some predicates. If `quiet`, it shows nothing.

    If `layered`, it reads the layer below through the copies of `layer_copies`.
    """
    outline = file.outline
    edits: dict[Place, tuple[Place, str]] = {}

    def rename(predicate: str, place: Place, suffix: str = "") -> None:
        name, (line, column) = name_of(predicate), place
        edits[line, column] = (line, column + len(name)), names.get(predicate, name) + suffix

    for predicate, place in outline.mentions if names else ():
        if predicate in names:
            rename(predicate, place)
    for start, end in outline.show_spans if quiet else ():
        edits[start[0], start[1]] = end, ""
    for predicate, place, start, end in outline.lower_layers if layered else ():
        rename(predicate, place, LOWER)
        edits[start[0], start[1]] = end, "layer"
    lines = file.code.split("\n")
    for (line, column), ((last, stop), text) in sorted(edits.items(), reverse=True):
        rest = lines[last - 1][stop - 1 :]
        lines[line - 1 : last] = [lines[line - 1][: column - 1] + text, *[""] * (last - line)]
        lines[last - 1] += rest
    return "\n".join(lines)


def layer_copies(file: EncodingFile, names: Mapping[str, str]) -> str:
    """To clingo a program's parameter is a variable, so `p(X,layer) :- p(X,layer-1), not q(X)`
    looks recursive and is left to the solver. Reading the lower layer through a copy, which is
    grounded first, removes the recursion and keeps the meaning."""
    lines = [""] * (file.code.count("\n") + 1)
    for predicate, (line, _), *_ in file.outline.lower_layers:
        name = names.get(predicate, name_of(predicate))
        variables = "".join(f"X{position}," for position in range(arity_of(predicate) - 1))
        lines[line - 1] += f"{name}{LOWER}({variables}layer) :- {name}({variables}layer-1). "
    return "\n".join(lines)
