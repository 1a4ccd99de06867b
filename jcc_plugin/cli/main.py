"""The entry point. Only the chosen command's module is imported, so that `jcc --help` is quick."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import entry_points
from types import ModuleType

from jcc_plugin.cli.console import show_progress, write_any_name
from jcc_plugin.errors import InternalError, JccError
from jcc_plugin.text.tables import printable
from jcc_plugin.version import __version__

# A command is a module with `configure(parser)` and `execute(arguments) -> exit status`.
COMMANDS = {
    "run": "plan, simulate, and check the measured latency against the prediction",
    "solve": "find a plan, with a proven bound; needs no simulator",
    "compare": "set the default plan beside the usual baselines",
    "explain": "show what binds, and what more energy or cache would save",
    "extract": "print the nodes and links of a topology file or a program",
    "init": "write a commented workload for a topology",
    "generate": "write a seeded scenario",
    "calibrate": "measure real codecs on your data: size against error",
    "report": "turn a result or a plan into one HTML page",
    "sweep": "solve or simulate over a grid of settings",
    "serve": "wait for a simulation that you start yourself",
    "schema": "print the JSON Schema of scenarios or workloads",
    "doctor": "say which simulators were found, and how to get the rest",
}
EXIT_STATUSES = (
    "exit status: 0 done; 1 the measurement contradicts the prediction; 2 bad input; 3 no feasible plan; "
    "4 the simulator failed or is missing; 70 a fault in JCC itself"
)


class _Paragraphs(argparse.HelpFormatter):
    """Wraps a description paragraph by paragraph."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return "\n\n".join(argparse.HelpFormatter._fill_text(self, part, width, indent) for part in text.split("\n\n"))


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="jcc",
        description="Decide where a network compresses and caches data, and check the gain in ns-3 or Mininet.",
        epilog=EXIT_STATUSES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"jcc {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def add(name: str, summary: str, module: ModuleType | None) -> None:
        description = module.__doc__ if module else None
        command = commands.add_parser(
            name, help=summary, description=description, formatter_class=_Paragraphs, allow_abbrev=False
        )
        if module:
            command.set_defaults(execute=module.execute)
            module.configure(command)

    for name, summary in COMMANDS.items():
        add(name, summary, import_module(f"jcc_plugin.cli.{name}") if name == chosen else None)
    if chosen not in COMMANDS:
        for point in entry_points(group="jcc.commands"):
            module = point.load()
            add(point.name, module.SUMMARY, module)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    write_any_name()
    try:
        return _carry_out(list(sys.argv[1:] if argv is None else argv))
    except JccError as error:
        print(f"jcc: error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("jcc: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        # Left to Python, this would exit 1, which is the verdict `fail`.
        _report_fault(error)
        return InternalError.exit_status


def _report_fault(error: Exception) -> None:
    if shown := os.environ.get("JCC_TRACEBACK"):
        traceback.print_exception(error)
    cause = printable(f"{type(error).__name__}: {' '.join(str(error).split())[:300]}".removesuffix(": "))
    if isinstance(error, ImportError):
        message = f"this installation is incomplete or damaged ({cause}). Install JCC again, in a new environment"
    elif isinstance(error, OSError | MemoryError):
        message = f"the system refused what JCC needed ({cause})"
    else:
        message = str(InternalError(cause))
    print(f"jcc: error: {message}{'' if shown else '. JCC_TRACEBACK=1 shows where it happened'}", file=sys.stderr)


def _carry_out(words: list[str]) -> int:
    # What follows `--` belongs to the user's program; argparse would mix it with our own positionals.
    split = words.index("--") if "--" in words else len(words)
    parser = _parser(words[0] if words else None)
    arguments, unknown = parser.parse_known_args(words[:split])
    if unknown:
        hint = " (your program's own arguments go after --)" if "passed_on" in arguments else ""
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    if "execute" not in arguments:
        parser.print_help(sys.stderr)
        return 2
    if "passed_on" in arguments:
        arguments.passed_on = tuple(words[split + 1 :])
    elif words[split + 1 :]:
        parser.error(f"jcc {words[0]} takes nothing after --")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with show_progress():
        status: int = arguments.execute(arguments)
    sys.stdout.flush()
    return status
