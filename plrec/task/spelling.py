"""Results in the user's own names, where a task did not come from PDDL and those differ."""

import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

_Result = TypeVar("_Result")

_WORDS_AFTER_A_PARENTHESIS = re.compile(r"(?<=\()[^()]+")
_ALREADY_SPELLED = ("rankings", "method", "scoring")


def respelled(result: _Result, spellings: Mapping[str, str]) -> _Result:
    """Return a result with other words in each atom and action that its text holds."""

    def words(match: re.Match[str]) -> str:
        return " ".join(spellings.get(word, word) for word in match[0].split(" "))

    def changed(value: Any) -> Any:
        if isinstance(value, str):
            return _WORDS_AFTER_A_PARENTHESIS.sub(words, value)
        if type(value) in (list, tuple):
            return type(value)(map(changed, value))
        if isinstance(value, dict):
            return {key: changed(item) for key, item in value.items()}
        if is_dataclass(value) and not isinstance(value, type):
            names = (field.name for field in fields(value) if field.name not in _ALREADY_SPELLED)
            return replace(value, **{name: changed(getattr(value, name)) for name in names})
        return value

    return changed(result) if spellings else result
