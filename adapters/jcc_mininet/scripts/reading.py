"""Asking a dry run what network a job describes."""

from __future__ import annotations

import re

import msgspec
from msgspec.structs import replace

from jcc_mininet.job import Job, Reading
from jcc_mininet.scripts import python2
from jcc_mininet.scripts.source import NEEDS_ARGUMENTS, fails_as_python_2, is_written_in_python_2, reads_arguments
from jcc_mininet.system.installation import find_mininet
from jcc_mininet.system.kernel import module_command
from jcc_plugin._system.child import Child
from jcc_plugin._system.reaper import Reaper, private_folder

_MOST_PLACEHOLDERS = 8
_QUOTED_LINES = 5
_EXPLAINED = re.compile(f"{NEEDS_ARGUMENTS}|a fork of Mininet")  # no placeholder is to blame


def read_job(job: Job, timeout: float) -> Reading:
    """Run the job dry: as Python 3, unless its text or the way that it fails shows Python 2."""
    paths = [path for path in (job.script, *job.custom) if path]
    older = [path for path in paths if is_written_in_python_2(path)]
    find_mininet()
    if not older:
        reading = _with_placeholders(job, timeout)
        if not paths or not any(map(fails_as_python_2, (reading.error or "", *reading.warnings))):
            return reading
    second = _with_placeholders(replace(job, python2=True), timeout)
    if not older and (second.error, second.warnings) == (reading.error, reading.warnings):
        return reading
    error = second.error and f"{second.error}\nIt was read as Python 2."
    return replace(second, python2=True, error=error, warnings=(f"{job.label}: {python2.NOTE}", *second.warnings))


def _with_placeholders(job: Job, timeout: float) -> Reading:
    """A module that is not installed may serve only the experiment, so it gets a placeholder."""
    with Reaper() as reaper:
        first = reading = _dry_run(job, reaper, timeout)
        while reading.absent_module and len(job.absent_modules) < _MOST_PLACEHOLDERS:
            if reading.absent_module.partition(".")[0] == "mininet":
                break
            job = replace(job, absent_modules=(*job.absent_modules, reading.absent_module))
            reading = _dry_run(job, reaper, timeout)
    if not reading.error:
        return reading
    error = reading.error
    if _EXPLAINED.search(error):
        return reading
    if job.script and not job.arguments and reads_arguments(job.script):
        error += f"\nThe script reads arguments and got none. Give them after --: {job.script} -- ARGUMENTS"
    if reading is not first and not re.search(r"it exited|\| usage", error, re.IGNORECASE):
        error = f"{first.error}; and with a placeholder for it: {error}"
    return replace(reading, error=error)


def _dry_run(job: Job, reaper: Reaper, timeout: float) -> Reading:
    with private_folder(reaper) as folder:
        (folder / "job.json").write_bytes(msgspec.json.encode(job))
        command = [*module_command("jcc_mininet.scripts.dry_run"), str(folder)]
        settings = {"PYTHONDONTWRITEBYTECODE": "1", "MPLBACKEND": "agg", "QT_QPA_PLATFORM": "offscreen", "DISPLAY": ""}
        with Child(command, reaper, env=settings) as child:
            if child.wait(timeout) is None:
                return Reading(error=f"{job.label}: it had built no network after {timeout:g} s", conclusive=False)
        answer = folder / "reading.json"
        if not answer.exists() or not answer.stat().st_size:
            return Reading(error=f"{job.label}: it ended with no network{child.obituary()}", conclusive=False)
        reading = msgspec.json.decode(answer.read_bytes(), type=Reading)
        if reading.error and (printed := child.obituary().splitlines()[1:][-_QUOTED_LINES:]):
            return replace(reading, error="\n".join([f"{reading.error}. Its last lines:", *printed]))
        return reading
