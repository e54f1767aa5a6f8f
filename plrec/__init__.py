"""Landmark-based goal recognition. These names are the public API; see docs/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from plrec.asp.library import Encodings
from plrec.errors import EncodingError, InputError, PlrecError, UnsupportedError
from plrec.ranking import RankedGoal, Ranking
from plrec.reading.problem import Problem, load_problem
from plrec.recognizer import Recognizer, Session
from plrec.settings import Settings
from plrec.task.lifted import Observation, Task
from plrec.timings import Timings
from plrec.version import VERSION as __version__

if TYPE_CHECKING:
    from plrec.design import Design, Reduction, analyze_design
    from plrec.explain.account import Explanation
    from plrec.infer import GoalInferrer, Inference, LikelyAtom
    from plrec.predict import NextAction, Prediction

# These are imported at their first use, which keeps the start short.
_LATE = {
    "Explanation": "explain.account",
    **dict.fromkeys(("Design", "Reduction", "analyze_design"), "design"),
    **dict.fromkeys(("GoalInferrer", "Inference", "LikelyAtom"), "infer"),
    **dict.fromkeys(("NextAction", "Prediction"), "predict"),
}

__all__ = [
    "Design",
    "EncodingError",
    "Encodings",
    "Explanation",
    "GoalInferrer",
    "Inference",
    "InputError",
    "LikelyAtom",
    "NextAction",
    "Observation",
    "PlrecError",
    "Prediction",
    "Problem",
    "RankedGoal",
    "Ranking",
    "Recognizer",
    "Reduction",
    "Session",
    "Settings",
    "Task",
    "Timings",
    "UnsupportedError",
    "__version__",
    "analyze_design",
    "load_problem",
]


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module 'plrec' has no attribute '{name}'")
    return getattr(import_module(f"plrec.{_LATE[name]}"), name)
