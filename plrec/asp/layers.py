"""Rules over `layer` and `layer-1`, split so that the grounder can evaluate them by itself.

To clingo a program's parameter is a variable, so `p(X,layer) :- p(X,layer-1), not q(X)` looks
recursive and is left to the solver. Reading the lower layer through a copy, which is grounded
first, removes the recursion and keeps the meaning.
"""

import re

_LOWER_LAYER = re.compile(r"\b([a-z]\w*)\(((?:[^(),]*,)*)\s*layer\s*-\s*1\s*\)")


def split_layers(program: str) -> tuple[str, str]:
    """The rules that make the copies, and the program reading them. Both keep its lines."""
    copies = [
        " ".join(
            _copy(name, arguments.count(",")) for name, arguments in _LOWER_LAYER.findall(line)
        )
        for line in program.split("\n")
    ]
    rules = [_LOWER_LAYER.sub(r"\1'(\2layer)", line) for line in program.split("\n")]
    return "\n".join(copies), "\n".join(rules)


def _copy(name: str, arity: int) -> str:
    variables = "".join(f"X{position}," for position in range(arity))
    return f"{name}'({variables}layer) :- {name}({variables}layer-1)."
