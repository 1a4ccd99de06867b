"""Compiling our C++, and programs that use it, against one ns-3. Everything is built once, into the cache."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from jcc_ns3.cache import Step, cache_folder, digest, file_digest, make, store_folder
from jcc_ns3.installation import REQUIRED_MODULES, Ns3, find_ns3
from jcc_ns3.options import CPP_SUFFIXES
from jcc_ns3.toolchain import find_compiler, find_json_folder, find_libzmq

MODULE = Path(__file__).resolve().parent / "contrib/jcc"
NATIVE = MODULE.parents[1] / "native"
STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Werror")
# Linked only where called. Three need libraries that are often absent (protobuf, MPI, Python), and merely loading
# openflow seeds the C library's rand() from the clock.
_LINKED_IF_CALLED = ("ai", "mpi", "visualizer", "openflow")
_MACOS = sys.platform == "darwin"
_SYSTEM_LIBRARIES = () if _MACOS else ("-ldl", "-lrt")  # parts of the C library since glibc 2.34
_INCLUDE = re.compile(rb'^[ \t]*#[ \t]*include[ \t]*["<]([^">\n]+)[">]', re.M)
_MAIN = re.compile(rb"\bmain\s*\(")
_BATCHES = 2
_OTHER_WAYS = (
    "If it is written for another ns-3, name that one with --ns3-path. If it needs more files, flags or libraries, "
    "build it yourself and give its command after --"
)


class Builder:
    """Describes the steps of a build, with `flags` added to each, and runs those whose result is not in the cache."""

    def __init__(self, ns3: Ns3, flags: Sequence[str] = ()) -> None:
        self.ns3 = ns3
        self._compiler = find_compiler()
        self._extra_flags = tuple(flags)
        self._flags = (*ns3.flags, "-O1", "-fPIC", "-pipe", "-pthread", *flags)
        self._required = [ns3.libraries[module] for module in REQUIRED_MODULES]
        self._module_flags = ("-DJCC_WITH_AI",) if ns3.has_ai else ()
        self._headers = {f"ns3/{path.name}": path for path in module_files("*.h")}
        self._scanned: dict[Path, tuple[str, list[str]]] = {}

    def make(self, *steps: Step, what: str = "JCC's module", check: Callable[[], None] | None = None) -> Path:
        """Run the steps, and give what the first one made."""
        make(steps, f"Building {what} for {self.ns3}. Later runs reuse it.", check)
        return steps[0].target

    @cached_property
    def library(self) -> Step:
        """The module, as a shared library."""
        libraries = [*self._required, find_libzmq()]
        objects = [self.compile(*batch) for batch in self._batches()]
        # With no soname, programs hold its whole path. A search path could not hold one with a colon.
        name = ("-Wl,-install_name,@rpath/libjcc.so",) if _MACOS else ()
        return self._link("libjcc.so", objects, ("-shared", *name, *_linked_to(libraries), *_SYSTEM_LIBRARIES))

    @cached_property
    def scenario_program(self) -> Step:
        return self.program([NATIVE / "jcc-scenario.cc"])

    @cached_property
    def ai_binding(self) -> Step:
        """The controller's end of the ns3-ai transport, for ctypes."""
        objects = [self.compile(MODULE / "model/protocol/jcc-ai-segment.cc", NATIVE / "jcc-ai-binding.cc")]
        return self._link("libjcc-ai-binding.so", objects, ("-shared", *_SYSTEM_LIBRARIES))

    def program(self, sources: Sequence[Path], modules: Sequence[str] = ()) -> Step:
        """One of our own programs, linked to our module, to the parts of ns-3 that it uses, and to `modules`."""
        libraries = [self.library.target, *self._required, *(self.ns3.libraries[module] for module in modules)]
        objects = [self.compile(source) for source in sources]
        return self._link(sources[0].stem, objects, _linked_to(libraries), self.library)

    def users_program(self, source: Path, flags: Sequence[str] = ()) -> Step:
        """A user's program, linked to all of ns-3 as one in scratch/ is, and to the source file of each own header."""
        folder = source.absolute().parent
        sources = self._with_companions(source.absolute())
        # Searched last, or a file there called `queue` would stand in for the standard header.
        own_flags = ("-w", "-idirafter", str(folder), *flags)
        failure = f"{source} does not compile with {self.ns3}"
        read = self._included(sources, folder)
        advice = self._lacking_modules(read) or _OTHER_WAYS
        objects = [
            replace(self._object([path], own_flags, folder), failure=failure, advice=advice, users_code=True)
            for path in sources
        ]
        # A copy of the module in the user's contrib/ gives way to ours, whose headers come first.
        modules = {module: path for module, path in self.ns3.libraries.items() if module not in ("jcc", "test")}
        # Loading ours registers its types, which a ConfigStore would write out.
        texts = [os.fsencode(os.environ.get("NS_LOG", "")), *(path.read_bytes() for path in read if not _is_ours(path))]
        ours = [self.library.target] if any(b"Jcc" in text or b"ns3/jcc-" in text for text in texts) else []
        options = _linked_to([*ours, *(p for m, p in modules.items() if m not in _LINKED_IF_CALLED)])
        options += (*_gnu_ld("--as-needed"), *(str(p) for m, p in modules.items() if m in _LINKED_IF_CALLED))
        # The wheel's config-store refers to GTK, which it does not ship and only its dialog calls.
        step = self._link(source.stem, objects, (*options, *_gnu_ld("--allow-shlib-undefined")), self.library)
        return replace(step, failure=f"{source} does not link with {self.ns3}", advice=_OTHER_WAYS, users_code=True)

    def compile(self, *sources: Path) -> Step:
        """One object from some of our source files, which are read as one text."""
        return self._object([source.absolute() for source in sources], self._module_flags, sources[0].absolute().parent)

    @cached_property
    def include_folder(self) -> Path:
        """Where our headers are found as ns3/NAME, and the JSON header."""
        forwards = {name: f'#include "{path}"\n' for name, path in self._headers.items()}
        everything = "".join(f'#include "{name}"\n' for name in self._headers if name.endswith("helper.h"))
        return store_folder({**forwards, "ns3/jcc-module.h": everything})

    @cached_property
    def include_flags(self) -> tuple[str, ...]:
        # Links keep a prefix's other headers out: naming /usr/include itself breaks the standard library's.
        others = store_folder({"ns3": self.ns3.include / "ns3", "nlohmann": find_json_folder()})
        return (f"-I{self.include_folder}", "-isystem", str(others), "-idirafter", str(self.ns3.include))

    @cached_property
    def _identity(self) -> str:
        """Differs when objects would: every copy of one wheel shares them."""
        ns3 = self.ns3.wheel_version or list(map(_stamp, self._required))
        json_size = (find_json_folder() / "json.hpp").stat().st_size
        return digest(self._compiler, _stamp(Path(self._compiler[0])), ns3, json_size)

    def _with_companions(self, program: Path) -> list[Path]:
        """The program, and the source file beside each of its own headers, unless that file is itself included."""
        sources = [program]
        for _ in sources:
            read = [path.resolve() for path in self._included(sources, program.parent) if not _is_ours(path)]
            beside = dict.fromkeys(path.with_suffix(suffix) for path in read for suffix in CPP_SUFFIXES)
            sources += [p for p in beside if p.is_file() and p not in read and not _MAIN.search(p.read_bytes())]
        return sources

    def _lacking_modules(self, files: Sequence[Path]) -> str:
        """What to do about the headers of ns-3 that these files ask for in vain, if there are any."""
        names = {name for file in files for name in self._scan(file)[1] if name.startswith("ns3/")}
        ours = {*self._headers, "ns3/jcc-module.h"}
        lacking = ", ".join(sorted(name for name in names - ours if not (self.ns3.include / name).exists()))
        return lacking and (
            f"{self.ns3} has no {lacking}. If the program needs a module that this ns-3 lacks, or another release, "
            "name a built tree that has it with --ns3-path"
        )

    def _batches(self) -> list[list[Path]]:
        """Reading ns-3's headers is most of a file's cost, so a few large objects take half the time of many small."""
        sources = module_files("*.cc")
        alone = [source for source in sources if "nlohmann/json.hpp" in self._scan(source)[1]]
        rest = [source for source in sources if source not in alone]
        return [*(rest[start::_BATCHES] for start in range(_BATCHES)), *([source] for source in alone)]

    def _object(self, sources: Sequence[Path], flags: Sequence[str], folder: Path) -> Step:
        *before, last = sources
        read = {path: self._scan(path)[0] for path in self._included(sources, folder)}
        content = list(read.values())
        # A user's code may use any module, so it is built again when any has changed.
        others = [] if _is_ours(last) or self.ns3.wheel_version else list(map(_stamp, self.ns3.libraries.values()))
        name = f"{last.stem}-{digest(self._identity, others, self._flags, flags, content)}.o"
        inputs = (*(("-include", str(_unity(before))) if before else ()), "-x", "c++", str(last))
        command = (*self._compiler, *self._flags, *flags, *self.include_flags, "-c", *inputs)
        failure = f"JCC's C++ does not compile with {self.ns3}"
        weight = sum(source.stat().st_size for source in sources)
        advice = f"It needs a compiler that builds this ns-3 ({self.ns3.flags[0]}); CXX can name another"
        target = cache_folder() / "objects" / name
        return Step(target, command, failure, weight=weight, advice=advice, sources=tuple(read.items()))

    def _link(self, name: str, objects: Sequence[Step], options: Sequence[str], *needs: Step) -> Step:
        command = (*self._compiler, "-pthread", *self._extra_flags, *(str(step.target) for step in objects), *options)
        target = cache_folder() / "linked" / digest(command) / name
        return Step(target, command, f"{name} does not link with {self.ns3}", (*objects, *needs))

    def _included(self, sources: Sequence[Path], folder: Path) -> list[Path]:
        """The files, and all that they include from beside them, from `folder` or from our module."""
        files = list(sources)
        for file in files:
            for name in self._scan(file)[1]:
                ours = self._headers.get("ns3/jcc-helper.h" if name == "ns3/jcc-module.h" else name)
                places = [ours] if ours else [file.parent / name, folder / name]
                header = next((place.resolve() for place in places if place.is_file()), None)
                if header and header not in files:
                    files.append(header)
        return files

    def _scan(self, file: Path) -> tuple[str, list[str]]:
        if file not in self._scanned:
            content = file.read_bytes()
            names = [name.decode(errors="surrogateescape") for name in _INCLUDE.findall(content)]
            self._scanned[file] = file_digest(content), names
        return self._scanned[file]


def build_program(
    sources: Sequence[Path], *, ns3: Ns3 | None = None, flags: Sequence[str] = (), modules: Sequence[str] = ()
) -> Path:
    """Build a test or a tool against the module, and give the executable. `flags` also apply to the module."""
    builder = Builder(ns3 or find_ns3(), flags)
    return builder.make(builder.program(sources, modules), what=sources[0].name)


def preload_library() -> Path:
    """Build the library that is preloaded into a user's command. It depends on no ns-3."""
    compiler, sources = find_compiler(), sorted(NATIVE.glob("preload/*.cc"))
    options = ("-std=c++17", "-O1", "-fPIC", "-fno-exceptions", "-shared", "-Wl,--as-needed")
    command = (*compiler, *options, *map(str, sources), "-ldl")
    content = [path.read_bytes() for path in (*sources, *sorted(NATIVE.glob("preload/*.h")))]
    name = digest(compiler, _stamp(Path(compiler[0])), content)
    step = Step(cache_folder() / "linked" / name / "libjcc-preload.so", command, f"{sources[0]} does not compile")
    make([step], "Building the hook.")
    return step.target


def module_files(pattern: str) -> list[Path]:
    return sorted(path for folder in ("model", "helper") for path in (MODULE / folder).rglob(pattern))


def _unity(sources: Sequence[Path]) -> Path:
    """A file that includes these. Each gets its own name for g_log, which NS_LOG_COMPONENT_DEFINE defines."""
    text = "".join(f'#define g_log g_log{n}\n#include "{path}"\n#undef g_log\n' for n, path in enumerate(sources))
    return store_folder({"unity.h": text}) / "unity.h"


def _is_ours(path: Path) -> bool:
    return path.is_relative_to(NATIVE) or (path.is_relative_to(MODULE) and path.parent.name != "examples")


def _stamp(path: Path) -> tuple[str, int, int]:
    status = path.stat()
    return str(path.resolve()), status.st_size, status.st_mtime_ns


def _linked_to(libraries: Sequence[Path]) -> tuple[str, ...]:
    """Link even to libraries that are not called: a program may name their types in strings."""
    folders = dict.fromkeys(str(library.parent) for library in libraries)
    search = (word for folder in folders for word in ("-Xlinker", "-rpath", "-Xlinker", folder))
    return (*_gnu_ld("--no-as-needed"), *map(str, libraries), *search)


def _gnu_ld(option: str) -> tuple[str, ...]:
    return () if _MACOS else (f"-Wl,{option}",)
