"""The recognition methods. A new one is a file here and a line in this table."""

from importlib import import_module

from plrec.errors import InputError, unknown
from plrec.methods.base import Method

# Name: module and class. A method is imported only when it is used.
METHODS = {
    "prl": ("prl", "Prl"),
    "completion": ("completion", "Completion"),
    "uniqueness": ("uniqueness", "Uniqueness"),
    "bayes": ("bayes", "Bayes"),
    "rg09": ("rg09", "Rg09"),
    "rg09-exact": ("rg09_exact", "Rg09Exact"),
    "rg10": ("rg10", "Rg10"),
}


def method_class(name: str) -> type[Method]:
    if name not in METHODS:
        raise InputError(f"{unknown('method', name, METHODS)} (there are: {', '.join(METHODS)})")
    module, attribute = METHODS[name]
    found: type[Method] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return found
