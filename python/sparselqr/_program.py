"""Finds, starts and ends the program. No shell is involved."""

from __future__ import annotations

import os
import shutil
import subprocess
from contextlib import suppress
from typing import IO

from ._results import Error

ERROR_PREFIX = "sparselqr: "
WARNING_PREFIX = "warning: "

# How long the program may take to end by itself once asked, in seconds.
GRACE = 2.0


def locate() -> str:
    """Returns SPARSELQR_PROGRAM, or else the wheel's program, or else one on PATH."""
    name = "sparselqr.exe" if os.name == "nt" else "sparselqr"
    carried = os.path.join(os.path.dirname(os.path.abspath(__file__)), "bin", name)
    if chosen := os.environ.get("SPARSELQR_PROGRAM"):
        return chosen
    return carried if os.path.exists(carried) else shutil.which(name) or name


def start(
    words: list[str],
    stdin: int,
    stdout: int | IO[bytes],
    stderr: int | IO[bytes],
    own_session: bool = False,
) -> subprocess.Popen[bytes]:
    program = locate()
    try:
        return subprocess.Popen(
            [program, *words],
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            start_new_session=own_session,
        )
    except OSError as cause:
        raise Error(
            f"cannot run {program} ({cause.strerror}); install the wheel for this "
            "platform, or set SPARSELQR_PROGRAM to the program's path"
        ) from cause


def stop(process: subprocess.Popen[bytes]) -> None:
    """Ends the process if it still runs, even through a second Ctrl-C."""
    try:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(GRACE)
    finally:
        process.kill()
        process.wait()
        for pipe in (process.stdin, process.stdout, process.stderr):
            if pipe:
                with suppress(OSError):  # what was not sent no longer matters
                    pipe.close()


def failure(complaints: str, status: int) -> Error:
    """Returns the program's message, from what it wrote to standard error."""
    _, found, message = ("\n" + complaints).partition("\n" + ERROR_PREFIX)
    if not found:
        message = f"the program ended with status {status}\n{complaints}"
    return Error(message.strip())
