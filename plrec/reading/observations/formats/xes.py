"""XES, the XML format of process mining (IEEE 1849). Its traces are the cases."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from plrec import limits
from plrec.errors import InputError
from plrec.reading.observations.columns import HEADERS, plain_name
from plrec.reading.observations.records import Record, record_of
from plrec.reading.source import has_undecoded_bytes

_DECLARED = re.compile(r"""<\?xml[^>]*encoding=["']([\w-]+)""")
_NAME = "concept:name"


def xes_records(file: str, chunks: Iterator[str]) -> Iterator[Record]:
    parser = create_parser(forbid_entities=True, forbid_external=True)
    handler = _Handler(file, parser.getLineNumber)
    parser.setContentHandler(handler)
    encoding = ""
    try:
        for chunk in chunks:
            if not encoding:
                encoding = declared[1] if (declared := _DECLARED.search(chunk)) else "utf-8"
                chunk = chunk.lstrip()
            if has_undecoded_bytes(chunk):
                with suppress(LookupError, UnicodeError):
                    chunk = chunk.encode("utf-8", "surrogateescape").decode(encoding)
            parser.feed(chunk)
            yield from handler.records
            handler.records.clear()
        parser.close()
    except SAXParseException as error:
        raise InputError(f"broken XML: {error.getMessage()}", file, error.getLineNumber()) from None
    except DefusedXmlException:
        cause = "XML entities and external references are refused; a log needs neither"
        raise InputError(cause, file, parser.getLineNumber()) from None
    except UnicodeError:
        raise InputError(f"the text is not {encoding}; save the file as UTF-8", file) from None
    yield from handler.records


@dataclass
class _Element:
    tag: str
    key: str
    value: str | None
    line: int
    attributes: list[tuple[str, object]] = field(default_factory=list)


class _Handler(ContentHandler):
    def __init__(self, file: str, line: Callable[[], int | None]) -> None:
        super().__init__()
        self.records: list[Record] = []
        self._file, self._line = file, line
        self._open: list[_Element] = []
        self._events: list[Record] = []  # of the open trace, whose name may come after them
        self._names: Counter[str] = Counter()

    def startElement(self, name: str, attrs: "AttributesImpl[str]") -> None:
        tag, line = name.rpartition(":")[2], self._line() or 1
        if not self._open and tag != "log":
            raise InputError(f"this XML is no XES log: it starts with <{name}>", self._file, line)
        if len(self._open) > limits.NESTING:
            raise InputError("broken XML: it is too deep", self._file, line)
        self._open.append(_Element(tag, attrs.get("key", ""), attrs.get("value"), line))

    def endElement(self, name: str) -> None:
        element = self._open.pop()
        fields = dict(element.attributes)
        if element.tag == "event":
            in_trace = self._open[-1].tag == "trace"
            (self._events if in_trace else self.records).append(record_of(element.line, fields))
        elif element.tag == "trace":
            self._close_trace(element.line, fields)
        elif element.tag == "values":
            self._open[-1].attributes += element.attributes
        elif self._open[1:]:
            value: object = element.value
            if element.tag == "list" and len(fields) < len(element.attributes):
                value = [item for _, item in element.attributes]
            elif value is None or element.tag in ("list", "container"):
                value = fields
            self._open[-1].attributes.append((element.key, value))

    def _close_trace(self, line: int, fields: dict[str, object]) -> None:
        name = str(fields.pop(_NAME, "") or self._names.total() + 1)
        self._names[name] += 1
        # Two traces are two cases, even if they have one name.
        name += f" ({self._names[name]})" if self._names[name] > 1 else ""
        trace = record_of(line, {f"case:{k}": v for k, v in {_NAME: name, **fields}.items()})
        columns = trace.columns or ()
        if not self._events:
            roles = (*HEADERS["case"], *HEADERS["goal"])
            attributes = zip(columns, trace.cells, strict=True)
            self.records.append(
                record_of(line, {k: v for k, v in attributes if plain_name(k) in roles})
            )
        for event in self._events:
            whole = (*(event.columns or ()), *columns)
            self.records.append(Record(event.line, whole, [*event.cells, *trace.cells]))
        self._events = []
