"""solve, path and check: one run of the program for each call."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from typing import IO, Any, NamedTuple, Union, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _program
from ._flags import flags, word
from ._messages import Wording
from ._plants import NAMES, VARIABLES, Listed, Operand, Variables
from ._plants import are_generated, is_path, is_plant_list, match_generated_names
from ._plants import rows, take_plants
from ._results import Checks, Design, Error, Path, report_unconverged, warn

EXIT_STOPPED = 3

# The flags that name a matrix file, and the variable that the program reads there.
MATRIX_FLAGS = {"gain": "K", "init": "K", "weights": "W", "mask": "mask"}

# The fields in which a design records its delays and integrals.
CHANGES = ("delay", "link_delay", "input_delay", "integrate")

Gain = Union[ArrayLike, Design, "os.PathLike[str]"]
Plants = Union[Operand, Sequence[Listed]]

SEVERAL = (
    "there are several plants; pass common=True for one gain, schedule=True for one "
    "pattern, or one plant in each call"
)


def solve(*plant: Plants, allow_unconverged: bool = False, **options: Any) -> Design:
    """Designs one gain, within max_loss percent of LQR, a budget, or for a gamma.

    With none of the three, gamma is 1, and a line on sys.stderr says so.

    The plant is `A, B, Q, R, N` or `system, Q, R, N`; see the package's help. If the
    solver stops early this raises NotConverged or, with allow_unconverged, warns.
    """
    outcome = run("solve", plant, options)
    design = Design(outcome.result())
    if options.get("gamma") is None and vars(design).get("gamma") and sys.stderr:
        # Not a warning, which would stop a program that makes errors of them.
        sys.stderr.write(
            f"sparselqr: no goal was given, so gamma={design.gamma:g} was used; "
            'pass max_loss, budget or gamma, or method="lqr" for the dense gain\n'
        )
    if outcome.status == EXIT_STOPPED:
        report_unconverged(design, allow_unconverged)
    return design


def path(*plant: Plants, allow_unconverged: bool = False, **options: Any) -> Path:
    """Traces cost against sparsity: the frontier, or a list of gammas or of budgets.

    The arguments are those of solve.
    """
    outcome = run("path", plant, options)
    traced = Path(outcome.result())
    if outcome.status == EXIT_STOPPED:
        report_unconverged(traced, allow_unconverged)
    return traced


@overload
def check(
    plants: Sequence[Listed], /, *weights: Operand, gain: Gain, **options: Any
) -> Checks:
    ...


@overload
def check(*plant: Operand, gain: Gain, **options: Any) -> Design:
    ...


def check(*plant: Any, gain: Gain, **options: Any) -> Design | Checks:
    """Assesses a gain from any source: an array, a design, or a file.

    A gain that is not proved stable gets a warning, and `stable` is False. One that
    misses min_damping, min_decay or min_margin does too, and `meets_limits` is False.
    A design with K and polished_K passes only if both do. With `out`, which is written
    only for a gain that passes, any other is an Error.

    Several plants get a result for each. Their gain may be a schedule, or its `gains`.
    """
    for design_only in ("common", "schedule", "worst_case"):
        options.pop(design_only, None)  # so that solve's options serve here
    outcome = run("check", plant, {**options, "gain": gain})
    designs = Checks()
    for answer in outcome.answers:
        if "error" in answer:
            place = f"plants[{answer['line'] - 1}]: "
            reason = re.sub(r"^(plants\[\d+\]|line \d+): ", "", answer["error"])
            raise Error(place + reason)
        answer["stable"] &= answer.get("polished_stable", True)
        designs.append(Design(answer))
    if not designs.meets_limits and not options.get("out"):
        warn(str(outcome.error))
    elif outcome.status != 0:
        raise outcome.error
    is_list = len(designs) > 1 or (plant and is_plant_list(plant[0]))
    return designs if is_list else designs[0]


class Outcome(NamedTuple):
    status: int
    answers: list[dict[str, Any]]  # one for each plant
    error: Error

    def result(self) -> dict[str, Any]:
        if len(self.answers) > 1:
            raise Error(SEVERAL)
        if not self.answers or self.status not in (0, EXIT_STOPPED):
            raise self.error
        return self.answers[0]


def run(command: str, plant: tuple[Any, ...], options: dict[str, Any]) -> Outcome:
    is_joint = (
        command in ("check", "dataset")
        or options.get("common")
        or options.get("schedule")
    )
    if plant and is_plant_list(plant[0]) and len(plant[0]) > 1 and not is_joint:
        raise Error(SEVERAL)  # before each is solved in vain
    with tempfile.TemporaryDirectory(prefix="sparselqr-") as folder:
        wording = Wording(bool(plant) and is_path(plant[0]), folder)
        source = write_inputs(plant, options, folder)
        return execute(command, [source], options, wording)


def execute(
    command: str, files: list[str], options: dict[str, Any], wording: Wording
) -> Outcome:
    with tempfile.TemporaryFile() as output:
        words = [command, "--json", *flags(options), "--", *files]
        status, complaints = follow(words, output, wording)
        output.seek(0)
        lines = [line for line in output if line.endswith(b"}\n")]
    answers = [json.loads(line, object_hook=wording.answer) for line in lines]
    return Outcome(status, answers, _program.failure(complaints, status))


def follow(words: list[str], output: IO[bytes], wording: Wording) -> tuple[int, str]:
    """Runs the program, and passes on its warnings and progress as they come.

    It returns the exit status and the message.
    """
    process = _program.start(words, subprocess.DEVNULL, output, subprocess.PIPE)
    try:
        complaints = ""
        for raw in process.stderr or ():
            line = wording.message(raw.decode(errors="replace"))
            if complaints or line.startswith(_program.ERROR_PREFIX):
                complaints += line
            elif line.startswith(_program.WARNING_PREFIX):
                warn(line.removeprefix(_program.WARNING_PREFIX).rstrip())
            elif sys.stderr:
                sys.stderr.write(line)
        return process.wait(), complaints
    finally:
        _program.stop(process)


def write_inputs(
    operands: tuple[Operand, ...], options: dict[str, Any], folder: str
) -> str:
    """Returns the plant's file, and leaves only flags in the options."""
    is_file = bool(operands) and is_path(operands[0])
    if is_file and (len(operands) > 1 or options.keys() & VARIABLES):
        raise TypeError(
            "a file or a built-in plant brings its own variables; "
            "replace one as in var={'R': 0.1}, or pass the plant as arrays"
        )
    plants = [] if is_file else take_plants(operands, options)
    for name in MATRIX_FLAGS:
        if (value := options.get(name)) is None:
            continue
        variables = None if is_path(value) else matrix_file(name, value, is_file)
        for plant in plants:
            match_generated_names(plant, variables)
        if variables is not None:
            options[name] = save([variables], folder, name + ".json")
    if is_file:
        return word("plant", operands[0])
    return save(plants, folder, "plant.jsonl" if len(plants) > 1 else "plant.json")


def matrix_file(name: str, value: Any, plant_is_file: bool) -> Variables:
    """A design goes with the fields by which the program knows what it was made for.

    As a gain to check, it goes whole, as the program would have saved it.
    """
    if not isinstance(value, Design):
        if np.ndim(matrix := rows(name, value)) == 3:  # a saved schedule is m×n×N
            matrix = np.moveaxis(matrix, 0, -1)
        return {MATRIX_FLAGS[name]: matrix}
    fields = dict(vars(value))
    is_schedule = fields.pop("gains", None) is not None
    if is_schedule and name != "gain":
        raise TypeError(f"{name} is a schedule; pass one plant's gain, as in gains[0]")
    if name != "gain":
        kept = fields.keys() & {"lqr_cost", "dt", "output_feedback", *CHANGES, *NAMES}
        fields = {key: fields[key] for key in kept}
    for key in fields.keys() & NAMES:
        if plant_is_file and are_generated(fields[key]):
            del fields[key]
    if is_schedule:
        return fields
    return {**fields, MATRIX_FLAGS[name]: rows(name, value.K)}


def save(records: list[Variables], folder: str, name: str) -> str:
    file = os.path.join(folder, name)
    with open(file, "w", encoding="ascii") as stream:
        for variables in records:
            stream.write(json.dumps(variables, default=as_builtin) + "\n")
    return file


def as_builtin(value: object) -> object:
    return value.tolist() if isinstance(value, (np.ndarray, np.generic)) else str(value)
