"""JSON and JSON Lines, as the lines that they stand for."""

import json
import re
from collections.abc import Iterator

from plrec.reading.observations.lines import LineReader
from plrec.reading.observations.terms import ACTION_KEYS
from plrec.reading.patterns import compiled_late
from plrec.reading.source import Source

_START = compiled_late(r'\s*(\[\s*)*(\{\s*"|\[\s*("|\d[\d.]*\s*,|\]\s*$))')
_STRING = compiled_late(r'"(?:[^"\\\n]|\\.)*"')
_ARGUMENT_KEYS = ("args", "arguments", "parameters", "params", "objects")
_FACT_KEYS = ("facts", "fact", "state", "atoms")
_CONTAINER_KEYS = (
    *("plan", "sas_plan", "actions", "observations", "obs", "steps", "events", "trace", "log"),
    *("result", "output", "data"),
)


def json_lines(source: Source, reader: LineReader) -> list[tuple[int, str]]:
    """None at all if the text is no JSON."""
    text = source.text
    if text.lstrip()[:1] not in ("[", "{") or not _START.match(text):
        return []
    decoder, position = json.JSONDecoder(parse_int=str, parse_float=str), 0
    lines, line = [(source.first_line, "")], source.first_line
    while (start := re.compile(r"[^\s,]").search(text, position)) is not None:
        line += text.count("\n", position, start.start())
        try:
            value, position = decoder.raw_decode(text, start.start())
        except (ValueError, RecursionError) as error:
            at = source.first_line + getattr(error, "lineno", 1) - 1
            raise source.error(
                at, f"broken JSON: {getattr(error, 'msg', 'it is too deep')}"
            ) from None
        # A value has lost its place, so look for its first string after that of the one before.
        strings, offset = _STRING.finditer(text, start.start(), position), start.start()
        try:
            for first, meant in _entries(value, reader):
                if found := next((s for s in strings if json.loads(s[0]) == first), None):
                    line, offset = line + text.count("\n", offset, found.start()), found.start()
                lines += [(line, part) for part in meant.split("\n")]
        except (LookupError, RecursionError) as error:
            raise source.error(line, f"this JSON holds no observation: {error}") from None
        line += text.count("\n", offset, position)
    return lines


def _entries(value: object, reader: LineReader) -> Iterator[tuple[str, str]]:
    """For each observation, a string that it has and its text."""
    if isinstance(value, str):
        yield value, value
    elif isinstance(value, list):
        words = [item for item in value if isinstance(item, str)]
        if len(words) == len(value) > 1 and _is_one_row(words, reader):
            yield words[0], ",".join(words)
        else:
            for item in value:
                yield from _entries(item, reader)
    elif isinstance(value, dict):
        yield from _of_object({key.lower(): item for key, item in value.items()}, reader)
    else:
        raise LookupError(f"found {json.dumps(value)}")


def _is_one_row(words: list[str], reader: LineReader) -> bool:
    """As ["stack", "a", "b"] is, and ["(stack a b)", "wait"] is not."""
    if re.fullmatch(r"[\d.]+", words[0]):
        return True
    plain = all(re.fullmatch(r"[^\s()]+", word) for word in words)
    return plain and not any(reader.is_action(word.lower()) for word in words[1:])


def _of_object(record: dict[str, object], reader: LineReader) -> Iterator[tuple[str, str]]:
    for key in _CONTAINER_KEYS:
        inner = record.get(key)
        if isinstance(inner, list | dict) or (isinstance(inner, str) and "plan" in key):
            yield from _entries(inner, reader)
            return
    # A service may give the whole definition as "action", and the step as "name".
    names = [record[key] for key in ACTION_KEYS if key in record and key not in _FACT_KEYS]
    names = [name for name in names if not str(name).lstrip().startswith("(:")]
    given = next((record[key] for key in _ARGUMENT_KEYS if record.get(key)), [])
    given = list(given.values()) if isinstance(given, dict) else given
    arguments = " ".join(map(str, given)) if isinstance(given, list) else str(given)
    facts = next((record[key] for key in _FACT_KEYS if key in record), None)
    if names and isinstance(name := names[0], str):
        yield name, name if "(" in name else f"{name} {arguments}"
    elif names:
        yield from _entries(names[0], reader)
    elif facts is not None:
        found = list(_entries(facts, reader))
        atoms = (re.sub(r"^([^\s({]+)\(?(.*?)\)?$", r"(\1 \2)", text.strip()) for _, text in found)
        yield found[0][0] if found else "", "{" + " ".join(atoms).strip("{}") + "}"
    else:
        raise LookupError(f"expected a key such as 'action' or 'plan', not {', '.join(record)}")
