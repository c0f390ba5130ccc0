"""solve, path and check: one run of the program for each call."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from typing import IO, Any, NamedTuple

from numpy.typing import ArrayLike

from . import _program
from ._arguments import ARRAYS, BLOCKS, NAMES, Operand
from ._arguments import flags, is_path, rows, take_plant, word
from ._results import Design, Error, Path, report_unconverged, warn

EXIT_STOPPED = 3

# The flags that name a matrix file, and the variable that the program reads there.
MATRIX_FLAGS = {"gain": "K", "init": "K", "weights": "W"}


def solve(*plant: Operand, allow_unconverged: bool = False, **options: Any) -> Design:
    """Designs one gain, within max_loss percent of LQR, a budget, or for a gamma.

    The plant is `A, B, Q, R, N` or `system, Q, R, N`; see the package's help. If the
    solver stops early this raises NotConverged or, with allow_unconverged, warns.
    """
    outcome = run("solve", plant, options)
    design = Design(outcome.result())
    if outcome.status == EXIT_STOPPED:
        report_unconverged(design, allow_unconverged)
    return design


def path(*plant: Operand, allow_unconverged: bool = False, **options: Any) -> Path:
    """Traces cost against sparsity: the frontier, or gammas="LO:HI:COUNT" or budgets.

    The arguments are those of solve.
    """
    outcome = run("path", plant, options)
    traced = Path(outcome.result())
    if outcome.status == EXIT_STOPPED:
        report_unconverged(traced, allow_unconverged)
    return traced


def check(
    *plant: Operand, gain: ArrayLike | Design | os.PathLike[str], **options: Any
) -> Design:
    """Assesses a gain from any source: an array, a design's K, or a file.

    A gain that is not proved stable gets a warning, and `stable` is False.
    """
    outcome = run("check", plant, {**options, "gain": gain})
    if outcome.fields and outcome.fields.get("stable") is False:
        warn(str(outcome.error))
        return Design(outcome.fields)
    return Design(outcome.result())


class Outcome(NamedTuple):
    status: int
    fields: dict[str, Any] | None
    error: Error

    def result(self) -> dict[str, Any]:
        if self.fields is None or self.status not in (0, EXIT_STOPPED):
            raise self.error
        return self.fields


def run(command: str, plant: tuple[Operand, ...], options: dict[str, Any]) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="sparselqr-") as folder:
        source = plant_file(plant, options, folder)
        for name, variable in MATRIX_FLAGS.items():
            if (value := options.get(name)) is not None and not is_path(value):
                options[name] = save(matrix_file(name, variable, value), folder, name)
        with open(os.path.join(folder, "result"), "w+b") as output:
            words = [command, "--json", *flags(options), "--", source]
            status, complaints = follow(words, output, folder)
            output.seek(0)
            text = output.read()
    if text.count(b"\n") > 1:
        raise Error("the file holds several plants; pass one in each call")
    fields = json.loads(text) if text.endswith(b"}\n") else None
    return Outcome(status, fields, _program.failure(complaints, status))


def follow(words: list[str], output: IO[bytes], folder: str) -> tuple[int, str]:
    """Runs the program, and passes on its warnings and progress as they come.

    It returns the exit status and the message, with the folder's name left out.
    """
    process = _program.start(words, subprocess.DEVNULL, output, subprocess.PIPE)
    try:
        complaints = ""
        for raw in process.stderr or ():
            line = raw.decode(errors="replace").replace(folder + os.sep, "")
            if complaints or line.startswith(_program.ERROR_PREFIX):
                complaints += line
            elif line.startswith(_program.WARNING_PREFIX):
                warn(line.removeprefix(_program.WARNING_PREFIX).rstrip())
            elif sys.stderr:
                sys.stderr.write(line)
        return process.wait(), complaints
    finally:
        _program.stop(process)


def plant_file(plant: tuple[Operand, ...], options: dict[str, Any], folder: str) -> str:
    if not plant or not is_path(plant[0]):
        variables = take_plant(plant, options, bool(options.get("output_feedback")))
        return save(variables, folder, "plant")
    if len(plant) > 1 or options.keys() & {*ARRAYS, *BLOCKS, *NAMES, "dt"}:
        raise TypeError(
            "a file or a built-in plant brings its own variables; "
            "replace one as in var={'R': 0.1}, or pass the plant as arrays"
        )
    return word("plant", plant[0])


def matrix_file(name: str, variable: str, value: Any) -> dict[str, Any]:
    """A design goes with the fields by which the program knows what it was made for."""
    if not isinstance(value, Design):
        return {variable: rows(name, value)}
    kept = vars(value).keys() & {"lqr_cost", "dt", "output_feedback", *NAMES}
    return {variable: rows(name, value.K), **{key: vars(value)[key] for key in kept}}


def save(variables: dict[str, Any], folder: str, name: str) -> str:
    file = os.path.join(folder, name + ".json")
    with open(file, "w", encoding="ascii") as stream:
        stream.write(json.dumps(variables))
    return file
