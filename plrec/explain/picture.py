"""The landmark graphs as DOT, and as SVG through the Graphviz inside the pygraphviz wheel."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape

from plrec.explain.account import GoalAccount

# For each status: the fill, the colour of the text, and the words in the legend.
_LOOKS = {
    "initial": ("#2b2b2b", "white", "achieved: initial"),
    "observed": ("#5f5f5f", "white", "achieved: observed"),
    "inferred": ("#d4d4d4", "black", "inferred"),
    "pending": ("white", "black", "still to come"),
}


def as_dot(goals: Sequence[GoalAccount]) -> str:
    legend = "".join(
        f'<td bgcolor="{fill}"><font color="{ink}"> {words} </font></td>'
        for fill, ink, words in _LOOKS.values()
    )
    lines = [
        "digraph landmarks {",
        'graph [rankdir=BT, fontname="Helvetica", nodesep=0.2, ranksep=0.35, pad=0.1,',
        '       pack=12, packmode="array_u1", labelloc=b, fontsize=11,',
        '       label=<<table border="0" cellborder="1" cellspacing="6" cellpadding="4">'
        f'<tr>{legend}<td border="3"> goal atom </td></tr></table>>]',
        'node [shape=box, style=filled, fontname="Helvetica", fontsize=12, margin="0.16,0.07"]',
        "edge [arrowsize=0.7]",
        # The picture is laid out from the bottom up, so the first goal is packed last.
        *(line for n, goal in enumerate(goals) for line in _cluster(goal, len(goals) - n)),
        "}",
    ]
    return "\n".join(lines) + "\n"


def as_svg(goals: Sequence[GoalAccount]) -> bytes:
    import pygraphviz

    graph = pygraphviz.AGraph(string=as_dot(goals))
    with _native_stderr_muted():
        picture: bytes = graph.draw(format="svg", prog="dot")
    return picture


@contextmanager
def _native_stderr_muted() -> Iterator[None]:
    """The wheel's font library complains about system settings that are newer than itself."""
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)


def _cluster(goal: GoalAccount, order: int) -> Iterator[str]:
    names = [f"g{goal.goal}_l{number}" for number in range(1, len(goal.landmarks) + 1)]
    title = [f"Goal {goal.goal}: {goal.achieved} of {len(names)} landmarks, h_prl {goal.h_prl:.1%}"]
    title += [f"discarded: {goal.discarded}"] if goal.discarded else []
    yield f"subgraph cluster_{goal.goal} {{"
    yield f'  graph [label={_label(title)}, fontsize=14, color="#bbbbbb", sortv={order}]'
    for name, landmark in zip(names, goal.landmarks, strict=True):
        fill, ink, _ = _LOOKS[landmark.status]
        first, *rest = landmark.facts
        lines = [first, *(f"or {fact}" if landmark.disjunctive else fact for fact in rest)]
        label = _label(lines + [f"weight {landmark.weight}"] * (landmark.weight != 1))
        border = ", penwidth=3" if landmark.goal_atom else ""
        yield f'  {name} [label={label}, fillcolor="{fill}", fontcolor="{ink}"{border}]'
        yield from (f"  {name} -> {names[later]}" for later in landmark.before)
    top = [name for name, landmark in zip(names, goal.landmarks, strict=True) if landmark.goal_atom]
    yield f"  {{rank=max; {' '.join(top)}}}"
    yield "}"


def _label(lines: Sequence[str]) -> str:
    # Graphviz reads entities and backslash sequences even in quoted strings.
    escaped = (
        escape(line, quote=False).replace("\\", "\\\\").replace('"', '\\"') for line in lines
    )
    return '"' + "\\n".join(escaped) + '"'
