"""Turns Python's arguments into the program's plant and flags."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from typing import Any, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike


class System(Protocol):
    """A state-space model, such as python-control's or SciPy's."""

    @property
    def A(self) -> Any:
        """The state matrix."""

    @property
    def B(self) -> Any:
        """The input matrix."""

    @property
    def dt(self) -> Any:
        """The sample time: 0 or None in continuous time, and True if unspecified."""


Operand = Union[ArrayLike, System, str, "os.PathLike[str]", None]

POSITIONAL = ("A", "B", "Q", "R", "N")
ARRAYS = (*POSITIONAL, "E", "C", "D", "Sx", "B1")
BLOCKS = ("input_blocks", "state_blocks", "output_blocks")
NAMES = ("state_names", "input_names", "output_names", "agent_names")


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def rows(name: str, value: Any) -> Any:
    """Returns an array as lists of rows, whose floats JSON writes exactly."""
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if array.dtype.kind in "biufO":
        try:
            return array.astype(np.float64).tolist()
        except (TypeError, ValueError):
            pass
    raise TypeError(
        f"{name} must be an array of real numbers, not this {type(value).__name__} of "
        f"{array.dtype}; a plant is A and B, or an object with A, B and dt"
    )


def take_plant(
    operands: tuple[Operand, ...], options: dict[str, Any], output_feedback: bool
) -> dict[str, Any]:
    """Returns the variables of a plant for JSON, and removes them from the options."""
    system: Any = operands[0] if operands else None
    is_system = hasattr(system, "A") and hasattr(system, "B")
    if is_system:
        operands = (system.A, system.B, *operands[1:])
    if len(operands) > len(POSITIONAL):
        raise TypeError("too many matrices; give A, B, Q, R, N or system, Q, R, N")
    given: dict[str, Any] = dict(zip(POSITIONAL, operands))
    for name in (*ARRAYS, *BLOCKS, *NAMES, "dt"):
        if (value := options.pop(name, None)) is not None:
            if given.get(name) is not None:
                raise TypeError(f"{name} is given twice; leave out one")
            given[name] = value
    if is_system:
        given = {**variables_of(system, given.get("dt"), output_feedback), **given}
    elif "C" in given and not output_feedback:
        raise TypeError("C is for output feedback; add output_feedback=True")
    plant = {name: plain(name, v) for name, v in given.items() if v is not None}
    check_shapes(plant)
    return plant


def variables_of(system: Any, dt: Any, output_feedback: bool) -> dict[str, Any]:
    """Returns what a system tells beside A and B. A dt may fill in its own, no more."""
    if not hasattr(system, "dt") and dt is None:
        raise TypeError("the system has no dt; pass dt=0, or its sample time")
    own = getattr(system, "dt", None)
    if own is not None and dt is not None and not (dt if own is True else dt == own):
        raise ValueError(
            f"dt={dt} contradicts the system's own, {own}; "
            "to sample a continuous plant, pass sample= instead"
        )
    attributes = {"E": "E", "state_names": "state_labels"}
    attributes["input_names"] = "input_labels"
    if output_feedback:
        attributes.update(C="C", D="D", output_names="output_labels")
    variables = {name: getattr(system, a, None) for name, a in attributes.items()}
    return {**variables, "dt": own, "discrete": True if own else None}


def plain(name: str, value: Any) -> Any:
    if name in NAMES:
        if isinstance(value, str):
            raise TypeError(f"{name} must be a list of names, not one string")
        return [str(each) for each in value]
    return rows(name, value)  # dt=True becomes 1, as the program reads it


def check_shapes(plant: dict[str, Any]) -> None:
    """Refuses an N or E that the program would pass over, as it must in a file."""
    for name, like in (("N", "B"), ("E", "A")):
        if name in plant and like in plant:
            shape, full = np.shape(plant[name]), np.shape(plant[like])
            fits = squeezed(shape) == squeezed(full)
            if not fits and not (name == "E" and shape == full[:1]):
                raise ValueError(f"{name} is {shape}; shape it like {like}, {full}")


def squeezed(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]


def flags(options: Mapping[str, Any]) -> list[str]:
    """Spells options as flags. Each value is joined to its flag, and so stays data."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, (bool, np.bool_)):
            words += [flag] if value else []
        elif isinstance(value, Mapping):
            words += [f"{flag}={key}={word(name, v)}" for key, v in value.items()]
        elif value is not None:
            words.append(f"{flag}={word(name, value)}")
    return words


def word(name: str, value: Any) -> str:
    if is_path(value):
        return os.fsdecode(value)
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    raise TypeError(
        f"{name} must be a number, or text as on the command line, such as "
        f"blocks='2x3' or gammas='0.1:10:20'; it is a {type(value).__name__}"
    )
