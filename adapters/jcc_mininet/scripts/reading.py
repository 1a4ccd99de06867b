"""Asking a dry run what network a job describes."""

from __future__ import annotations

import msgspec
from msgspec.structs import replace

from jcc_mininet.installation import find_mininet
from jcc_mininet.job import Job, Reading
from jcc_mininet.network.kernel import module_command
from jcc_mininet.scripts.source import parse
from jcc_plugin.janitor import Janitor, private_folder
from jcc_plugin.process import Child

_MOST_PLACEHOLDERS = 8
_QUOTED_LINES = 5


def read_job(job: Job, timeout: float) -> Reading:
    """Run the job dry. A module that is not installed may serve only the experiment, so it gets a placeholder."""
    for path in filter(None, (job.script, *job.custom)):
        parse(path)
    find_mininet()
    with Janitor() as janitor:
        first = reading = _dry_run(job, janitor, timeout)
        while reading.absent_module and len(job.absent_modules) < _MOST_PLACEHOLDERS:
            if reading.absent_module.partition(".")[0] == "mininet":
                break
            job = replace(job, absent_modules=(*job.absent_modules, reading.absent_module))
            reading = _dry_run(job, janitor, timeout)
    if reading.error and reading is not first:
        return replace(reading, error=f"{first.error}; and with a placeholder for it: {reading.error}")
    return reading


def _dry_run(job: Job, janitor: Janitor, timeout: float) -> Reading:
    with private_folder(janitor) as folder:
        (folder / "job.json").write_bytes(msgspec.json.encode(job))
        command = [*module_command("jcc_mininet.scripts.dry_run"), str(folder)]
        with Child(command, janitor, env={"PYTHONDONTWRITEBYTECODE": "1", "MPLBACKEND": "agg"}) as child:
            if child.wait(timeout) is None:
                return Reading(error=f"{job.label}: it had built no network after {timeout:g} s", conclusive=False)
        answer = folder / "reading.json"
        if not answer.exists() or not answer.stat().st_size:
            return Reading(error=f"{job.label}: it ended with no network{child.obituary()}", conclusive=False)
        reading = msgspec.json.decode(answer.read_bytes(), type=Reading)
        if reading.error and (printed := child.obituary().splitlines()[1:][-_QUOTED_LINES:]):
            return replace(reading, error="\n".join([f"{reading.error}. Its last lines:", *printed]))
        return reading
