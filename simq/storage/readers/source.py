"""From a path to bytes, and from bytes to text: pipes, compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from simq.core.errors import InputError
from simq.storage.readers.options import option

CHUNK = 1 << 21  # characters; the layout of a table is detected in the first chunk
LONGEST_LINE = 1 << 22
# Logs shrink by 5 to 50 times. A file that shrinks far more could fill the memory or the disk.
FREE_BYTES, MOST_RATIO = 100 * 10**6, 200
COMPRESSED: dict[bytes, Any] = {
    b"\x1f\x8b": gzip,
    b"\xfd7zXZ": lzma,
    **{b"BZh%d" % level: bz2 for level in range(1, 10)},
}
UNSUPPORTED = {
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"ARROW1": "an Arrow (Feather) file",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF document",
    b"SQLite format": "an SQLite database",
    b"\x93NUMPY": "a NumPy array",
}
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are Windows-1252, which leaves digits alone in any code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


codecs.register_error("simq-windows-1252", _as_windows_1252)


class Expanding(io.RawIOBase):
    """The content of a compressed file, refused as soon as it passes the limit."""

    def __init__(self, content: IO[bytes], packed: IO[bytes], name: str) -> None:
        self.content, self.packed, self.file = content, packed, name
        # Check the first megabyte at once: expanding it is far quicker than parsing its content.
        while packed.tell() < 1 << 20 and self.read(1 << 20):
            pass
        self.seek(0)

    def readinto(self, buffer: Any) -> int:
        data = self.content.read(len(buffer))
        buffer[: len(data)] = data
        check_expansion(self.content.tell(), self.packed.tell(), self.file, "unpack it first")
        return len(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self.content.seek(offset, whence)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def check_expansion(expanded: int, packed: int, name: str, fix: str) -> None:
    if expanded > FREE_BYTES + MOST_RATIO * packed:
        limit = f"{FREE_BYTES // 10**6} MB and {MOST_RATIO} times its own size"
        raise InputError(f"{name}: it expands to more than {limit}; if that is right, {fix}")


@contextmanager
def opened(path: str | Path, name: str) -> Iterator[IO[bytes]]:
    """The file's bytes, decompressed and seekable. Kinds are told by content, not by name."""
    with ExitStack() as stack:
        try:
            stream: IO[bytes] = (
                sys.stdin.buffer if str(path) == "-" else stack.enter_context(Path(path).open("rb"))
            )
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}; check the path") from None
        if str(path) == "-" or not stream.seekable():
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, copy)
            stream = copy
        try:
            for magic, module in COMPRESSED.items():
                if starts_with(stream, magic):
                    expanded = Expanding(stack.enter_context(module.open(stream)), stream, name)
                    stream = io.BufferedReader(expanded)
            yield stream
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            if getattr(error, "errno", None):  # an error of the system, and not of the content
                raise
            raise InputError(f"{name}: damaged or cut short ({error}); copy it again") from None
        except UnicodeError as error:
            fix = f"name its encoding with {option('encoding', 'NAME')}"
            raise InputError(f"{name}: cannot be decoded ({error}); {fix}") from None


def starts_with(stream: IO[bytes], magic: bytes) -> bool:
    stream.seek(0)
    found = stream.read(len(magic)) == magic
    stream.seek(0)
    return found


Chunks = Callable[[], Iterator[str]]  # whole lines, each ending in a line feed, from the top


def text(stream: IO[bytes], name: str, encoding: str | None) -> tuple[str, Chunks]:
    """The first chunk of text, and a function that gives all the chunks."""
    for magic, kind in UNSUPPORTED.items():
        if starts_with(stream, magic):
            raise InputError(f"{name}: this is {kind}; save the table as CSV or Parquet")
    errors = "strict" if encoding else "simq-windows-1252"
    codec = encoding or _encoding(stream)

    def chunks() -> Iterator[str]:
        stream.seek(0)
        try:
            decoded = io.TextIOWrapper(stream, codec, errors)
        except LookupError:
            raise InputError(f'unknown encoding "{codec}"; try utf-8, utf-16 or cp1252') from None
        try:
            yield from _chunks(decoded, name)
        finally:
            if not stream.closed:
                decoded.detach()

    head = next(chunks(), "")
    if not head.strip():
        cause = "starts with megabytes of empty lines" if len(head) >= CHUNK else "is empty"
        raise InputError(f"{name}: the file {cause}; check what wrote it")
    if re.match(r"\s*<(\?xml|!doctype|html|\w+[^<>]*>\s*<)", head[:1000], re.I):
        raise InputError(f"{name}: this is XML or HTML; save the table as CSV or Parquet")
    return head, chunks


def _encoding(stream: IO[bytes]) -> str:
    start = stream.read(400)
    stream.seek(0)
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):  # in UTF-16, every other byte of ASCII text is 0
            return encoding
    return "utf-8"


def _chunks(text: IO[str], name: str) -> Iterator[str]:
    """A short last chunk is joined to the one before, so that a footer is seen in its context."""
    chunk = _whole_lines(text, name).removeprefix("\ufeff")
    while chunk:
        following = _whole_lines(text, name)
        if len(following) < CHUNK // 2:
            chunk, following = chunk + following, ""
        yield chunk if chunk.endswith("\n") else chunk + "\n"
        chunk = following


def _whole_lines(text: IO[str], name: str) -> str:
    parts = [text.read(CHUNK), text.readline(LONGEST_LINE)]
    quotes = sum(part.count('"') for part in parts if '"' in part)
    while quotes % 2 and len(parts) < 1000 and len(parts[-1]) < CHUNK:  # a line break in a cell
        parts.append(text.readline(LONGEST_LINE))
        quotes += parts[-1].count('"')
    begun = len(parts[0]) - parts[0].rfind("\n") - 1
    if max(begun + len(parts[1]), len(parts[-1])) >= LONGEST_LINE:
        cause = f"a line is over the limit of {LONGEST_LINE >> 20} MB"
        raise InputError(f"{name}: {cause}; write one row on each line")
    return "".join(parts)
