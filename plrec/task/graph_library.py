"""Loads igraph, which is slow to import and which most runs never need."""

import sys
from types import ModuleType

# The command line sets this. In a user's own program, igraph must stay able to draw.
without_drawing = False


def igraph() -> ModuleType:
    """Import igraph. Nine tenths of that time goes to matplotlib, if it can find that."""
    hides = without_drawing and "matplotlib" not in sys.modules
    if hides:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
    try:
        import igraph as module
    finally:
        if hides:
            del sys.modules["matplotlib"]
    loaded: ModuleType = module
    return loaded
