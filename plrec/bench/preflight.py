"""A trial of the encodings, so that a mistake in one stops bench once, not every problem."""

from plrec.bench.experiment import Experiment
from plrec.methods import method_class
from plrec.reading.source import from_text
from plrec.reading.task import read_task
from plrec.recognizer import Recognizer

_TASK = (
    """(define (domain trial) (:predicates (a) (b) (c))
         (:action first :precondition (a) :effect (and (b) (not (a))))
         (:action second :precondition (b) :effect (c)))""",
    "(define (problem trial) (:init (a)))",
    "(b)\n(c)",
)


def check_encodings(experiment: Experiment) -> None:
    task = read_task(*(from_text("trial", text) for text in _TASK))
    methods = [method for method in experiment.methods if method_class(method).uses_encodings]
    for method in [*methods, "prl"] if experiment.prefilter else methods:
        method_class(method).check_constants(experiment.settings_for(method).constants)
        # inverse reads the encodings as bayes does, but not for so small a task.
        trial = "bayes" if method == "inverse" else method
        Recognizer(task, trial, encodings=experiment.encodings).recognize(["(first)"])
