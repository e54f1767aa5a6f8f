"""The recognition methods. A new one is a file here and a line in this table."""

from importlib import import_module

from plrec.errors import InputError, unknown
from plrec.methods.base import Method

# Name: module, class, and what it is for. A method is imported only when it is used.
METHODS = {
    "prl": ("prl", "Prl", "the paper's landmark method; fast, and editable in ASP"),
    "completion": ("completion", "Completion", "its score, h_prl, with no filter"),
    "uniqueness": ("uniqueness", "Uniqueness", "landmarks count less if goals share them"),
    "bayes": ("bayes", "Bayes", "probabilities as fast as prl, and more often right"),
    "inverse": ("inverse", "Inverse", "the most accurate, above all on people; slow to prepare"),
    "rg09": ("rg09", "Rg09", "seldom misses the true goal, but returns more"),
    "rg09-exact": ("rg09_exact", "Rg09Exact", "a slow baseline for optimal agents"),
    "rg10": ("rg10", "Rg10", "a slow baseline with probabilities"),
}


def method_class(name: str) -> type[Method]:
    if name not in METHODS:
        raise InputError(f"{unknown('method', name, METHODS)} (there are: {', '.join(METHODS)})")
    module, attribute, _ = METHODS[name]
    found: type[Method] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return found
