"""A file of any size as chunks of unpacked bytes, and those as blocks of whole lines."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module
from itertools import chain, pairwise
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from jcc_plugin.errors import InputError, import_extra
from jcc_plugin.formats.limits import MAX_FILE_BYTES
from jcc_plugin.formats.source import _MARKS, _PACKERS, _as_windows_text, _namesake, _unmarked_utf16, decode
from jcc_plugin.formats.traces.report import Report

CHUNK_BYTES = 8 * 2**20  # larger ones cost more in page faults than they save
MAX_LINES = 2**31 - 2
LONGEST_CELL = 20  # in lines
_LONGEST_LINE = 2**20
_ZSTD = (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")  # a frame, and the skippable one that pzstd starts with


class Block(NamedTuple):
    line: int  # the number of its first line
    text: str
    last: bool


def chunks(name: str) -> Iterator[bytes]:
    with ExitStack() as stack:
        try:
            file = stack.enter_context(Path(name).open("rb"))
            packer = _packer(name, file.peek(16))
        except FileNotFoundError:
            raise InputError(f"{name}: there is no such file{_namesake(Path(name))}") from None
        except OSError as error:
            raise InputError(f"{name}: cannot read: {error.strerror}") from None
        stream = stack.enter_context(packer.open(file)) if packer else file
        while True:
            try:
                chunk = stream.read(CHUNK_BYTES)
            except MemoryError:
                raise
            except Exception as error:  # each library has errors of its own
                kind = packer and packer.__name__.rpartition(".")[2]
                cause = f"the {kind} file is damaged or cut short" if kind else f"cannot read: {error}"
                raise InputError(f"{name}: {cause}") from None
            if not chunk:
                return
            yield chunk


def _packer(name: str, start: bytes) -> ModuleType | None:
    module = next((module for mark, module in _PACKERS if start.startswith(mark)), None)
    if start.startswith(_ZSTD):
        if sys.version_info < (3, 14):
            return needed(name, "backports.zstd")
        module = "compression.zstd"
    try:
        return import_module(module) if module else None
    except ImportError:
        raise InputError(f"{name}: this Python was built without {module}; unpack the file first") from None


def is_zstd(name: str) -> bool:
    with Path(name).open("rb") as file:
        return file.read(4) in _ZSTD


def needed(name: str, module: str) -> ModuleType:
    """A package of the extra `traces`, without which the file `name` cannot be read."""
    try:
        return import_extra(module, "traces")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def text_blocks(data: Iterator[bytes], encoding: str | None, report: Report) -> Iterator[Block]:
    line, warned = 1, False
    for raw, following in pairwise(chain(_whole_lines(_narrowed(data, encoding, report), report), [b""])):
        raw = raw if following else raw.removesuffix(b"\x1a").rstrip(b"\0")
        if b"\r" in raw:
            raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        clean = _without_zero_bytes(raw, line, report) if b"\0" in raw else raw
        if encoding is None and (stray := _first_stray_byte(clean)) is not None:
            if not warned:
                number, warned = line + clean.count(b"\n", 0, stray), True
                report.note(f"line {number} is not UTF-8; read as Windows-1252 (--encoding names another)")
            clean = _as_windows_text(clean).encode()
        if clean and not clean.isspace():
            yield Block(line, decode(report.name, clean, encoding).text, not following)
        if (line := line + raw.count(b"\n")) > MAX_LINES - CHUNK_BYTES:
            raise report.error("there are too many lines; trace.rows reads only the first ones")


def _narrowed(data: Iterator[bytes], encoding: str | None, report: Report) -> Iterator[bytes]:
    """The same chunks, or UTF-16 and UTF-32 as UTF-8."""
    start = next(data, b"")
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or start.startswith(b"ustar", 257):
        decode(report.name, start)  # which says what to do with an archive
    if not (start.startswith(tuple(mark for mark, _ in _MARKS)) or _unmarked_utf16(start[:400])):
        yield from chain([start], data)
        return
    whole = bytearray(start)
    for chunk in data:
        whole += chunk
        if len(whole) > MAX_FILE_BYTES:
            raise report.error(f"a trace of more than {MAX_FILE_BYTES >> 20} MiB must be saved as UTF-8")
    narrow = decode(report.name, whole, encoding).text.encode()
    yield from (narrow[at : at + CHUNK_BYTES] for at in range(0, len(narrow), CHUNK_BYTES))


def _whole_lines(data: Iterator[bytes], report: Report) -> Iterator[bytes]:
    rest = b""
    for chunk, following in pairwise(chain(data, [b""])):
        chunk = rest + chunk
        end = _end_of_rows(chunk) if following else len(chunk)
        if len(rest := chunk[end:]) > _LONGEST_LINE:
            raise report.error(f"a line is longer than the limit of {_LONGEST_LINE:,} bytes")
        if end:
            yield chunk[:end]


def _end_of_rows(chunk: bytes) -> int:
    """The last line end that is not inside a quoted cell."""
    end = earlier = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
    last_lines = chunk[max(end - 2**16, 0) : end].split(b"\n")[-LONGEST_CELL - 1 :]
    quotes = chunk.count(b'"', 0, end) if any(line.count(b'"') % 2 for line in last_lines) else 0
    for _ in range(LONGEST_CELL):
        if quotes % 2 == 0:
            return earlier
        start = chunk.rfind(b"\n", 0, max(earlier - 1, 0)) + 1
        quotes, earlier = quotes - chunk.count(b'"', start, earlier), start
    return end


def _without_zero_bytes(raw: bytes, line: int, report: Report) -> bytes:
    """A crash leaves runs of zero bytes in a log. They spoil only their own lines."""
    lines = raw.split(b"\n")
    spoilt = [index for index, text in enumerate(lines) if b"\0" in text]
    if line == 1 and 4 * len(spoilt) > len(lines):
        raise report.error("this is neither text, Parquet nor oracleGeneral (trace.format names the format)")
    report.unreadable([line + index for index in spoilt], "a zero byte")
    return b"\n".join(b"" if b"\0" in text else text for text in lines)


def _first_stray_byte(raw: bytes) -> int | None:
    try:
        raw.isascii() or raw.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None
