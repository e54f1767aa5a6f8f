"""A log may report the start and the end of an action. Together they are one attempt."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from math import nan

from plrec.task.lifted import Observation


class Status(IntEnum):
    """What an event says of its action.

    Where several columns speak of one event, the highest counts.
    """

    PLAIN = 0
    COMPLETED = 1
    STARTED = 2
    PENDING = 3  # scheduled, suspended and the like, which change nothing
    FAILED = 4


_WORDS = {
    Status.STARTED: "start started starting begin began running executing dispatch dispatched "
    "dispatching enabled active in-progress",
    Status.COMPLETED: "complete completed completion end ended done finish finished success "
    "succeeded successful ok achieved executed true",
    Status.PENDING: "schedule scheduled assign assigned reassign suspend suspended resume resumed "
    "queued pending",
    Status.FAILED: "fail failed failure error abort aborted ate-abort pi-abort cancel canceled "
    "cancelled withdraw withdrawn rejected preempted timeout timed-out skipped autoskip manualskip "
    "false",
}
_MOST_RUNNING = 1000  # of one name; a log that never reports an end must not fill the memory
STATUS_WORDS = {word: status for status, words in _WORDS.items() for word in words.split()}


def status_of(text: str) -> Status:
    """Read a word such as `complete`, `ate_abort`, `action achieved` or `failed: no path`."""
    words = text.lower().replace("_", " ").replace(":", " ").split()
    words = words[1:] if words[:1] in (["action"], ["status"]) else words
    return STATUS_WORDS.get("-".join(words[:2])) or STATUS_WORDS.get(
        "".join(words[:1]), Status.PLAIN
    )


@dataclass(slots=True, eq=False)
class Attempt:
    """One try at an action.

    `event` is the caller's number for the first event that told of it.
    """

    observation: Observation
    event: int
    time: float
    status: Status
    is_overdue: bool = False  # it was given out before it had ended
    duration: float = nan


class Attempts:
    """Pairs the starts and the ends within one case, and gives the attempts in order of start.

    An attempt is held back until it has ended, or until `patience` later ones are waiting.
    """

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._waiting: deque[Attempt] = deque()
        self._running: dict[str, deque[Attempt]] = {}  # by the name of the action
        # The ends of the latest moment that had no start.
        self._unstarted: deque[Attempt] = deque(maxlen=_MOST_RUNNING)

    def add(self, attempt: Attempt) -> Iterator[Attempt]:
        """Take an event as an attempt of its own, and give those that are settled now."""
        name = (attempt.observation.action or ("",))[0]
        if self._unstarted and self._unstarted[0].time != attempt.time:
            self._unstarted.clear()
        if attempt.status is Status.STARTED:
            # A coarse clock gives both the same time, and an export may list the end first.
            if ended := _merged(self._unstarted, attempt):
                self._unstarted.remove(ended)
            else:
                self._running.setdefault(name, deque(maxlen=_MOST_RUNNING)).append(attempt)
                self._waiting.append(attempt)
        elif attempt.status in (Status.COMPLETED, Status.FAILED):
            if started := _merged(self._running.get(name, ()), attempt):
                self._running[name].remove(started)
                started.status, started.duration = attempt.status, attempt.time - started.time
                if started.is_overdue and attempt.status is Status.FAILED:
                    self._waiting.append(started)
            else:
                self._unstarted.append(attempt)
                self._waiting.append(attempt)
        elif attempt.status is Status.PLAIN:
            self._waiting.append(attempt)
        waiting = self._waiting
        while waiting and (waiting[0].status != Status.STARTED or len(waiting) > self._patience):
            if waiting[0].status is Status.STARTED:
                waiting[0].is_overdue = True
            yield waiting.popleft()

    def rest(self) -> Iterator[Attempt]:
        """Give all that is held back. An action that never ended counts as under way."""
        while self._waiting:
            yield self._waiting.popleft()


def _merged(earlier: Iterable[Attempt], later: Attempt) -> Attempt | None:
    """Find the first attempt at the same action. One of the two may lack the arguments."""
    new = later.observation.action or ()
    for attempt in earlier:
        old = attempt.observation.action or ()
        if attempt.observation == later.observation or new == old[:1] != ():
            return attempt
        if old == new[:1] != ():
            attempt.observation = later.observation
            return attempt
    return None
