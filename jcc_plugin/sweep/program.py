"""A user's program, with the files that it needs on a machine that shares no folder with ours."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from jcc_plugin._system.files import write_atomically
from jcc_plugin.errors import InputError

_INCLUDE = re.compile(rb'^[ \t]*#[ \t]*include[ \t]*"([^"\0\n]+)"', re.MULTILINE)
_IMPORT = re.compile(rb"^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+([\w., \t]+)", re.MULTILINE)


@dataclass(frozen=True)
class Program:
    path: Path  # absolute
    files: dict[str, bytes]  # by their path from the program's folder

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(sorted(self.files.items())).encode()).hexdigest()

    def at_hand(self, scratch: Path) -> Path:
        """The program where it lies if it is unchanged there, as in its ns-3 tree; otherwise a copy in `scratch`."""
        try:
            if all((self.path.parent / name).read_bytes() == content for name, content in self.files.items()):
                return self.path
        except OSError:
            pass
        folder = scratch / self.digest
        for name, content in self.files.items():
            if not (folder / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                write_atomically(folder / name, content)
        return folder / self.path.name


def read_program(path: Path) -> Program:
    """The program, and the files in and under its folder that it includes or imports."""
    path = path.parent.resolve() / path.name
    files: dict[str, bytes] = {}
    queue = [path]
    for file in queue:
        name = str(file.relative_to(path.parent))
        if name not in files:
            try:
                files[name] = file.read_bytes()
            except OSError as error:
                raise InputError(f"{file}: cannot read: {error.strerror}") from error
            found = (other.resolve() for other in _mentioned(file, files[name], path.parent) if other.is_file())
            queue += (other for other in found if other.is_relative_to(path.parent))
    return Program(path, files)


def _mentioned(file: Path, content: bytes, folder: Path) -> list[Path]:
    if file.suffix != ".py":
        return [file.parent / name.decode(errors="replace") for name in _INCLUDE.findall(content)]
    paths = []
    for package, names in _IMPORT.findall(content):
        for name in re.findall(rb"[\w.]+", names):
            place = file.parent if package.startswith(b".") else folder
            for part in filter(None, (package + b"." + name).decode().split(".")):
                place /= part
                paths += [place.with_suffix(".py"), place / "__init__.py"]
    return paths
