"""The one place where a file becomes text: size limit, compression, encoding and line ends."""

from __future__ import annotations

import codecs
import gc
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from jcc_plugin.demand.names import closest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.limits import MAX_FILE_BYTES, MAX_LINKS
from jcc_plugin.text.progress import log

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKERS = ((b"\x1f\x8b", "gzip"), (tuple(b"BZh%d1AY" % level for level in range(1, 10)), "bz2"), (b"\xfd7zXZ", "lzma"))
_NOT_TEXT = {
    "a picture": (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"),
    "a PDF document": (b"%PDF-",),
    "a Python pickle": tuple(b"\x80%c" % version for version in range(2, 6)),
    "a NumPy array": (b"\x93NUMPY",),
    "a MATLAB or HDF5 file": (b"MATLAB 5.0", b"MATLAB 7.3", b"\x89HDF"),
    "a packet capture": (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4"),
    "an SQLite database": (b"SQLite format 3\0",),
}
_SHEET = re.compile(r"(.*\.xls[xm])#([^/]+)", re.IGNORECASE)
_FENCED = re.compile(r"(\s*)```\w*[ \t]*(\n.*\n)```\s*", re.DOTALL)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)["']""")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_WORD_START = re.compile(r"""\n[ \t"']{0,20}\w""")
_HEAD_CHARACTERS = 200_000


class FileError(InputError):
    """An InputError that already names its file."""


@dataclass(frozen=True)
class Source:
    """A file's text, and the name to blame in errors."""

    name: str
    text: str

    @property
    def suffix(self) -> str:
        return Path(re.sub(r"\.(gz|bz2|xz)$", "", self.name.lower())).suffix

    def error(self, cause: object, line: int | None = None) -> FileError:
        return FileError(f"{self.name}: {cause}" if line is None else f"{self.name}: line {line}: {cause}")

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def raw_lines(self) -> Iterator[str]:
        return (match[0] for match in _LINE.finditer(self.text))

    def lines(self) -> Iterator[tuple[int, str]]:
        """The numbered lines, trimmed, without the empty ones and those that start with `#`."""
        for number, raw in enumerate(self.raw_lines(), 1):
            if (line := raw.strip()) and line[0] != "#":
                yield number, line

    def least_lines(self) -> int:
        """A quick count of the lines that start with a letter or a digit, up to well past any limit."""
        return sum(1 for _ in islice(_WORD_START.finditer(self.text), 2 * MAX_LINKS))

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What several readers ask of this text."""
        return {}

    @cached_property
    def head(self) -> list[str]:
        """The starts of the first lines that say something, to tell the format by."""
        return [line[:1000] for _, line in Source(self.name, self.text[:_HEAD_CHARACTERS]).lines()][:200]


def read_source(path: PathLike, encoding: str | None = None, *, holding: str | None = None) -> Source:
    """Read a text file, compressed or not, or a sheet of a workbook: `book.xlsx#Sheet`, or the one `holding` a thing.

    `encoding` applies where the file is not Unicode and declares none.
    """
    name, sheet = os.fspath(path), None
    if chosen := _SHEET.fullmatch(name):
        path, sheet = chosen.groups()
    too_large = InputError(f"{name}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise too_large
        with Path(path).open("rb") as stream:
            data = _up_to_the_limit(stream)
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file{_namesake(Path(path))}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{name}: this locale cannot spell the name; set LC_ALL=C.UTF-8") from None
    if packer := next((module for mark, module in _PACKERS if data.startswith(mark)), None):
        data = _unpacked(name, data, packer)
    if len(data) > MAX_FILE_BYTES:
        raise too_large
    if data.startswith(b"PK"):
        from jcc_plugin.formats.workbook import is_workbook, sheet_text

        if is_workbook(data):
            return decode(name, sheet_text(name, data, sheet, holding).encode(errors="replace"))
    return decode(name, data, encoding)


def _namesake(missing: Path) -> str:
    try:
        close = closest(missing.name, (path.name for path in missing.parent.iterdir()))
    except OSError:
        return ""
    return f"; did you mean {quoted(close)}?" if close else ""


def _up_to_the_limit(stream: BinaryIO) -> bytearray:
    data = bytearray()
    while len(data) <= MAX_FILE_BYTES and (chunk := stream.read(1 << 20)):
        data += chunk
    return data


def _unpacked(name: str, data: bytearray, packer: str) -> bytearray:
    try:
        module = import_module(packer)
    except ImportError:
        raise InputError(f"{name}: this Python was built without {packer}; unpack the file first") from None
    try:
        with module.open(io.BytesIO(data)) as stream:
            return _up_to_the_limit(stream)
    except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)):
        raise InputError(f"{name}: the {packer} file is damaged or cut short") from None


def decode(name: str, data: bytes | bytearray, encoding: str | None = None) -> Source:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or data.startswith(b"ustar", 257):
        raise InputError(f"{name}: this is a spreadsheet or an archive; save it as CSV or xlsx, or unpack it")
    if kind := next((kind for kind, marks in _NOT_TEXT.items() if data.startswith(marks)), None):
        raise InputError(f"{name}: this is {kind}, which JCC does not read here")
    text = _decoded(name, data, encoding).lstrip("\ufeff").removesuffix("\x1a").rstrip("\0")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # BRITE's C++ version ends a line of its header with a zero byte.
    if "\0" in text and "\0" in (text := text.replace("\0\n", "\n", 8)):
        raise Source(name, text).error("a zero byte: this is not a text file", text.count("\n", 0, text.find("\0")) + 1)
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty")
    if not text.isascii():
        # No-break and zero-width spaces come along, unseen, with text pasted from a page.
        text = unicodedata.normalize("NFC", text.replace("\u00a0", " ").replace("\u200b", ""))
    return Source(name, text)


def _decoded(name: str, data: bytes | bytearray, encoding: str | None) -> str:
    chosen = next((codec for mark, codec in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data[:400])
    if chosen is None:
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            # A character that the end of the file cuts in two is no sign of a code page.
            if error.reason == "unexpected end of data" and error.start < len(data) - 1:
                raise InputError(f"{name}: line {line}: the file is cut short") from None
        declared = _DECLARED.match(data)
        chosen = encoding or (declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None)
        if chosen is None:
            log.warning("%s: line %d is not UTF-8; read as Windows-1252 (--encoding names another)", name, line)
            return _as_windows_text(data)
    try:
        return data.decode(chosen)
    except LookupError:
        raise InputError(f"{name}: there is no text encoding {chosen!r}") from None
    except UnicodeError:
        raise InputError(f"{name}: this is not {chosen} text, or is cut short; save it as UTF-8") from None


def _as_windows_text(data: bytes | bytearray) -> str:
    """Where most of the file is UTF-8 all the same, only its stray bytes are read as Windows-1252."""
    text = data.decode("utf-8", "surrogateescape")
    not_ascii = len(text) - len(text.encode("ascii", "ignore"))
    strays = len(data) - len(text.encode("utf-8", "ignore"))
    if 2 * strays > not_ascii:
        return data.decode("cp1252", "replace")
    return text.translate({0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)})


def _unmarked_utf16(start: bytes | bytearray) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


@contextmanager
def loading(name: object) -> Iterator[None]:
    """Pause the garbage collector, which would take most of a large file's time, and report a lack of memory."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    except MemoryError:
        raise InputError(f"{name}: there is not enough memory to read this") from None
    finally:
        if collecting:
            gc.enable()
