"""Encodings in clingo, with every mistake in them made loud."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count

import clingo

from plrec.asp.layers import split_layers
from plrec.asp.library import EncodingFile
from plrec.errors import EncodingError

SHOW = re.compile(r"#show\s+([a-z]\w*)\s*/\s*(\d+)\s*\.")

_LOCATION = re.compile(r"<block>:(\d+):[-:\d]+: ")
_PLAIN_WORDS = {
    "atom does not occur in any rule head": "no rule derives this atom",
    "no atoms over signature occur in program": "no rule derives this output predicate",
}


class Solver:
    """A program that grows by facts and by encodings. Errors are blamed on the last ones added."""

    def __init__(self, constants: dict[str, str]) -> None:
        self._files: Sequence[EncodingFile] = ()
        self._parts = (f"part_{number}" for number in count())
        self._messages = messages = list[str]()

        def log(code: clingo.MessageCode, message: str) -> None:
            if code != clingo.MessageCode.GlobalVariable:
                messages.append(message)

        options = [f"--const={name}={value}" for name, value in constants.items()]
        self.control = clingo.Control(["--models=0", *options], logger=log)
        self.control.enable_cleanup = False
        self.add_facts("#show.")

    def add_facts(self, text: str) -> None:
        self.control.ground([(self._add(text), [])])

    def ground(self, files: Sequence[EncodingFile], *, quiet: bool = False) -> None:
        """If `quiet`, the output stays out of answer sets, to be fetched with `atoms`."""
        with self._checked(files):
            self.control.ground([(self._add(self._program(quiet)), [])])
        self._check_outputs_derived()

    def ground_layers(self, files: Sequence[EncodingFile], most: int) -> None:
        """Ground quietly with layer = 0, 1, 2, ... until no atom is new."""
        with self._checked(files):
            parts = [self._add(text, "layer") for text in split_layers(self._program(quiet=True))]
            for layer in range(most):
                size = len(self.control.symbolic_atoms)
                # Nothing lies below layer 0, so it has nothing to copy.
                for part in parts[layer == 0 :]:
                    self.control.ground([(part, [clingo.Number(layer)])])
                if layer == 0:
                    self._messages[:] = [text for text in self._messages if "'(" not in text]
                elif self._messages or len(self.control.symbolic_atoms) == size:
                    break
            else:
                raise self.error(f"the layers do not end: layer {layer} still derives new atoms")
        self._check_outputs_derived()

    def answers(self) -> Iterator[Sequence[clingo.Symbol]]:
        found = False
        with self._checked(self._files), self.control.solve(yield_=True) as models:
            for model in models:
                found = True
                yield model.symbols(shown=True)
        if not found:
            raise self.error("no answer set")

    def answer(self) -> list[clingo.Symbol]:
        found: list[list[clingo.Symbol]] = []

        def keep(model: clingo.Model) -> bool:
            found.append(list(model.symbols(shown=True)))
            return len(found) < 2

        with self._checked(self._files):
            self.control.solve(on_model=keep)
        if len(found) != 1:
            raise self.error(
                "several answer sets where one is expected" if found else "no answer set"
            )
        return found[0]

    def atoms(self, name: str, arity: int) -> list[str]:
        """The true atoms of a predicate that has the same ones in every answer set."""
        return [
            str(symbol)
            for symbol, certain in [
                (atom.symbol, atom.is_fact)
                for atom in self.control.symbolic_atoms.by_signature(name, arity)
            ]
            if certain or self._possible(symbol)
        ]

    def error(self, cause: str) -> EncodingError:
        return EncodingError(cause, ", ".join(file.path for file in self._files))

    def _possible(self, atom: clingo.Symbol) -> bool:
        return bool(self.control.solve([(atom, True)], on_model=lambda _: False).satisfiable)

    def _add(self, text: str, *parameters: str) -> str:
        part = next(self._parts)
        self.control.add(part, parameters, text)
        return part

    def _program(self, quiet: bool) -> str:
        program = "\n".join(file.code for file in self._files)
        return SHOW.sub(lambda show: "\n" * show.group().count("\n"), program) if quiet else program

    def _check_outputs_derived(self) -> None:
        known = {(name, arity) for name, arity, _ in self.control.symbolic_atoms.signatures}
        for file in self._files:
            for show in SHOW.finditer(file.code):
                signature = f"{show[1]}/{show[2]}"
                derived = (show[1], int(show[2])) in known
                if not derived and f"#defined {signature}" not in file.code:
                    line = file.code.count("\n", 0, show.start()) + 1
                    cause = f"no rule derives this output predicate: {signature}"
                    raise EncodingError(cause, file.path, line)

    @contextmanager
    def _checked(self, files: Sequence[EncodingFile]) -> Iterator[None]:
        self._files = files
        try:
            yield
        except RuntimeError as error:
            if not self._messages:
                self._messages.append(str(error))
        if self._messages:
            raise self._located(self._messages[0])

    def _located(self, message: str) -> EncodingError:
        location = _LOCATION.match(message)
        if not location:
            return self.error(message.strip())
        file, line = self._origin(int(location[1]))
        cause = re.sub(r"^(error|info|warning): ", "", _LOCATION.sub("", message).strip())
        # The name of the program part is our bookkeeping, not part of the user's rule.
        cause = re.sub(r"\[#inc_\w+(\([^)]*\))?\];?", "", cause).replace("#Inc0", "layer")
        for words, plain in _PLAIN_WORDS.items():
            cause = cause.replace(words, f"{plain} ({words})")
        return EncodingError(cause, file.path, line, file.code.split("\n")[line - 1].strip())

    def _origin(self, line: int) -> tuple[EncodingFile, int]:
        for file in self._files:
            length = file.code.count("\n") + 1
            if line <= length:
                return file, line
            line -= length
        return file, file.code.rstrip().count("\n") + 1
