"""Landmark-based goal recognition. These names are the public API; see docs/api.md."""

from plrec.asp.library import Encodings
from plrec.errors import EncodingError, InputError, PlrecError, UnsupportedError
from plrec.ranking import RankedGoal, Ranking
from plrec.reading.problem import Problem, load_problem
from plrec.recognizer import Recognizer, Session
from plrec.settings import Settings
from plrec.task.lifted import Observation, Task
from plrec.timings import Timings
from plrec.version import VERSION as __version__

__all__ = [
    "EncodingError",
    "Encodings",
    "InputError",
    "Observation",
    "PlrecError",
    "Problem",
    "RankedGoal",
    "Ranking",
    "Recognizer",
    "Session",
    "Settings",
    "Task",
    "Timings",
    "UnsupportedError",
    "__version__",
    "load_problem",
]
