"""Which results of earlier releases are still what this one would compute."""

from typing import Any

from plrec.asp.library import SHIPPED
from plrec.errors import PlrecError
from plrec.reading.problem import Sources
from plrec.reading.task import read_task
from plrec.task.formulas import TRUE
from plrec.version import VERSION

_FIRST = "0.1.0"
# Its own encodings, alone and with each of its variants. Today's give the same answers.
_FIRST_ENCODINGS = {
    *("67dd31de5bd2870c", "df25ee513076d56b", "83d421d3a549d8c4", "2e5745c45d595ac1"),
    *("1bf8b27937074a4f", "40c9e60e5649e3c3", "b24b37aa1f801013", "4a3179cab56b0503"),
}


def is_earlier(producer: dict[str, Any] | None) -> bool:
    return producer is not None and producer.get("version") == _FIRST


def as_current(producer: dict[str, Any] | None) -> dict[str, Any] | None:
    """As this release would describe the same experiment."""
    if producer and str(producer.get("encodings")) in _FIRST_ENCODINGS:
        producer = producer | {"encodings": SHIPPED}
    return producer | {"version": VERSION} if producer and is_earlier(producer) else producer


def is_read_as_before(sources: Sources) -> bool:
    """False for the few tasks to which the first release gave another meaning."""
    try:
        task = read_task(sources["domain"], sources["problem"], sources["goals"])
    except PlrecError:
        return False
    groups = task.operators.values()
    overloaded = any(len({op.types for op in group}) > 1 for group in groups)
    unsplit = any(op.rest != TRUE for group in groups for op in group)
    wrapped = any(line.endswith(",") for _, line in sources["goals"].code())
    return not (overloaded or unsplit or wrapped)
