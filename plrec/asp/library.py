"""The encodings in force: the built-in files, users' replacements, variants and constants."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import clingo

from plrec.asp.shipped import is_shipped
from plrec.errors import EncodingError, InputError, unknown
from plrec.reading.source import StrPath, read_source

VARIANTS = "variants"
SHIPPED = "shipped"

_COMMENT_OR_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*"|%\*.*?\*%|%[^\n]*', re.DOTALL)


def builtin_folder() -> Path:
    """The top-level folder of a checkout, so that edits apply at once; else the wheel's copy."""
    package = Path(__file__).parents[1]
    installed = package / "encodings"
    return installed if installed.is_dir() else package.with_name("encodings")


class EncodingFile(NamedTuple):
    stage: str  # the built-in encoding that it is, replaces or extends
    path: str
    text: str
    code: str  # with blanks for comments, so that lines and columns stay
    shipped: bool  # as it is, with no edit


class Encodings:
    """A set of encodings, read once.

    A file in `folder` replaces the built-in one of the same name. The files of a variant,
    `variants/NAME/*.lp`, are added to the encodings of the same names. `constants` override
    `#const` lines.
    """

    def __init__(
        self,
        folder: StrPath | None = None,
        variants: Iterable[str] = (),
        constants: Mapping[str, object] | None = None,
    ) -> None:
        self.variants = tuple(sorted({variants} if isinstance(variants, str) else set(variants)))
        self.constants = {name: str(value) for name, value in sorted((constants or {}).items())}
        self.warnings: list[str] = []
        roots = [builtin_folder()]
        if folder is not None:
            if not Path(folder).is_dir():
                raise InputError("not a folder of encodings", str(folder))
            roots.append(Path(folder))
        self._stages = sorted(file.stem for file in roots[0].glob("*.lp"))
        self._files = self._read(roots)
        for name in self.variants:
            if name not in (known := variant_names(folder)):
                cause = unknown("variant", name, known)
                raise InputError(f"{cause} (there are: {', '.join(known)})")
            self._files += self._read([root / VARIANTS / name for root in roots])
        self._check_constants()
        self._are_shipped = all(file.shipped for file in self._files)

    def files(self, *stages: str) -> list[EncodingFile]:
        return [file for file in self._files if file.stage in stages]

    def digest(self) -> str:
        """A hash of the files' texts and the constants, wherever the files lie.

        For unedited ones it is a word, so that results stay valid when only their form changes.
        """
        from hashlib import sha256

        if self._are_shipped:
            return SHIPPED
        texts = [(file.stage, file.text) for file in self._files]
        return sha256(repr((texts, self.constants)).encode()).hexdigest()[:16]

    def _read(self, folders: list[Path]) -> list[EncodingFile]:
        paths: dict[str, Path] = {}
        for path in (path for folder in folders for path in _encodings_in(folder)):
            if path.stem in self._stages:
                paths[path.stem] = path
            else:
                known = [f"{stage}.lp" for stage in self._stages]
                self.warnings.append(f"{path} is not used: {unknown('encoding', path.name, known)}")
        return [_read_file(paths[stage]) for stage in sorted(paths)]

    def _check_constants(self) -> None:
        declared = {name for f in self._files for name in re.findall(r"#const\s+(\w+)", f.code)}
        for name, value in self.constants.items():
            if name not in declared:
                raise InputError(
                    f"{unknown('constant', name, declared)} "
                    f"(the encodings in use declare: {', '.join(sorted(declared)) or 'none'})"
                )
            try:
                term = clingo.parse_term(value, logger=lambda _code, _message: None)
            except (RuntimeError, UnicodeError):
                raise InputError(f"constant {name}: '{value}' is not an ASP term") from None
            if re.fullmatch(r"-?\d+", value) and int(str(term)) != int(value):
                raise InputError(f"constant {name}: {value} does not fit clingo's 32-bit integers")


def variant_names(folder: StrPath | None = None) -> list[str]:
    roots = [builtin_folder()] + ([] if folder is None else [Path(folder)])
    return sorted({file.parent.name for root in roots for file in root.glob(f"{VARIANTS}/*/*.lp")})


def copy_builtin(target: Path) -> list[Path]:
    """Copy the encodings out. A file that differs from its original is never overwritten."""
    root = builtin_folder()
    copies = {target / file.relative_to(root): file.read_bytes() for file in root.rglob("*.lp")}
    for path, content in sorted(copies.items()):
        if path.exists() and path.read_bytes() != content:
            raise InputError("it exists and differs; nothing was copied", str(path))
    for path, content in copies.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return sorted(copies)


def _encodings_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.lp") if not path.name.startswith("."))


def _read_file(path: Path) -> EncodingFile:
    def blank(match: re.Match[str]) -> str:
        text = match.group()
        return text if text[0] == '"' else "\n".join(" " * len(part) for part in text.split("\n"))

    whole = read_source(path).text
    code = _COMMENT_OR_STRING.sub(blank, whole)
    # clingo's messages on such characters are not valid UTF-8, and crash its logger.
    refused = r'"(?:[^"\\\n\0\udc80-\udcff]|\\.)*"|(#include|#program|#script|[^\t-~])'
    for match in re.finditer(refused, code):
        if found := match.group(1):
            line = code.count("\n", 0, match.start()) + 1
            raise EncodingError(f"{found!a} cannot be used in an encoding", str(path), line)
    # Files are solved together, so clingo would blame the start of the next one.
    if (rules := code.rstrip()) and not rules.endswith((".", "]")):
        cause = "syntax error: the last statement does not end with '.'"
        raise EncodingError(cause, str(path), rules.count("\n") + 1)
    return EncodingFile(path.stem, str(path), whole, code, is_shipped(path, whole))
