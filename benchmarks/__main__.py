"""Run every benchmark, or the named ones, one after another. Each prints Markdown and writes to benchmarks/out/."""

from __future__ import annotations

import subprocess
import sys
import time

from benchmarks import harness


def available() -> list[str]:
    """The modules here that can be run as a command."""
    files = sorted((harness.ROOT / "benchmarks").glob("[!_]*.py"))
    return [file.stem for file in files if '\nif __name__ == "__main__":' in file.read_text(encoding="utf-8")]


def main() -> int:
    parser = harness.parser(__doc__)
    parser.prog = "python -m benchmarks"
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(available())} (default: all)")
    arguments = parser.parse_args()
    if unknown := sorted(set(arguments.names) - set(available())):
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(available())}")
    failed = []
    for name in arguments.names or available():
        print(f"\n# {name}\n", flush=True)
        started = time.monotonic()
        command = [sys.executable, "-m", f"benchmarks.{name}", *(["--quick"] if arguments.quick else [])]
        if subprocess.run(command, cwd=harness.ROOT, check=False).returncode:
            failed.append(name)
        print(f"{name} took {time.monotonic() - started:.0f} s", file=sys.stderr)
    if failed:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
