"""A log as a stream of text, so that its size does not count against the memory."""

import codecs
import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from plrec import limits
from plrec.errors import InputError, UnsupportedError
from plrec.reading.source import (
    Source,
    StrPath,
    decode,
    detect_encoding,
    from_text,
    read_bytes,
    tidied,
)

Line = tuple[int, str]  # with its number

ZIP, GZIP, OLD_OFFICE = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"


def frame_as_log(frame: Any) -> Source:
    """Take a data frame as the CSV file that it would be saved as. Its first row is line 2."""
    if hasattr(frame, "to_csv"):
        return from_text("data frame", frame.to_csv(index=any(frame.index.names)))
    if hasattr(frame, "write_csv"):  # as polars has it
        return from_text("data frame", frame.write_csv())
    raise TypeError(f"expected a path or a data frame, not {type(frame).__name__}")


def open_log(path: StrPath) -> Source:
    """Read a small text file at once. Any other is left to be streamed."""
    file = Path(path)
    if not file.is_fifo() and not (file.is_file() and file.stat().st_size > limits.MIB):
        data = read_bytes(path)
        if not data.startswith((ZIP, GZIP, OLD_OFFICE)):
            return decode(str(path), data)
    return Source(str(path), "", streamed=True)


@contextmanager
def opened(name: str) -> Iterator[io.BufferedReader]:
    """Return the bytes of a streamed log, unpacked if it is gzipped."""
    import gzip

    try:
        with Path(name).open("rb") as file:
            is_packed = file.peek(2).startswith(GZIP)
            yield io.BufferedReader(gzip.GzipFile(fileobj=file)) if is_packed else file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"broken gzip file: {error}", name) from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}", name) from None


def check_log_size(name: str, size: int) -> None:
    if size > limits.LOG_BYTES:
        limit = limits.LOG_BYTES // limits.MIB
        raise UnsupportedError(f"the log is past the size limit of {limit:,} MiB", name)


def text_chunks(name: str, stream: IO[bytes]) -> Iterator[str]:
    """Decode a stream piece by piece, as `decode` does a whole file."""
    data = stream.read(limits.CHUNK_BYTES)
    encoding = detect_encoding(data)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    size, line, held = 0, 1, ""
    while data:
        check_log_size(name, size := size + len(data))
        following = stream.read(limits.CHUNK_BYTES)
        try:
            text = held + decoder.decode(data, final=not following)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].count(b"\n")
            cause = f"broken {encoding.upper()} text: {error.reason}"
            raise InputError(cause, name, line) from None
        # The second half of a Windows line end may be in the next piece.
        held = "\r" * min(len(text) - len(text.rstrip("\r")), 2) if following else ""
        yield (text := tidied(text.removesuffix(held)))
        data, line = following, line + text.count("\n")


def numbered_lines(name: str, chunks: Iterable[str], first_line: int = 1) -> Iterator[Line]:
    number, unfinished = first_line, ""
    for chunk in chunks:
        *lines, unfinished = (unfinished + chunk).split("\n")
        yield from enumerate(lines, number)
        number += len(lines)
        if len(unfinished) > limits.FILE_BYTES:
            limit = limits.FILE_BYTES // limits.MIB
            raise UnsupportedError(f"a line is past the size limit of {limit} MiB", name, number)
    yield number, unfinished
