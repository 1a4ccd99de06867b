"""A process that works out the points that arrive on its standard input, one at a time."""

from __future__ import annotations

import os
import pickle
import signal
import sys
from pathlib import Path

from jcc_plugin.sweep.point import work_out


def serve(scratch: str) -> None:
    # What a library prints must not get into the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # Not KeyboardInterrupt, which the solver would answer with an unfinished plan.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    questions = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    while questions.peek(1):
        pickle.dump(work_out(pickle.load(questions), Path(scratch)), answers)
        answers.flush()
