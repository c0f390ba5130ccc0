"""Turns Python's arguments into the variables of the program's plants."""

from __future__ import annotations

import os
import re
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
Listed = Union[System, Mapping[str, Any], tuple[Any, ...]]
Variables = dict[str, Any]

POSITIONAL = ("A", "B", "Q", "R", "N")
ARRAYS = (*POSITIONAL, "E", "C", "D", "Sx", "B1", "Qi")
DELAYS = ("InputDelay", "OutputDelay", "IODelay", "InternalDelay")
BLOCKS = ("input_blocks", "state_blocks", "output_blocks")
NAMES = ("state_names", "input_names", "output_names", "agent_names")
VARIABLES = (*ARRAYS, *DELAYS, *BLOCKS, *NAMES, "dt")

# What python-control calls a signal that nobody named: x[0], or sys[6]_x[0].
GENERATED_NAME = re.compile(r"(sys\[\d+\](\$[a-z]+)*[_.])*[xuy]\[\d+\]")


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def is_system(value: object) -> bool:
    return hasattr(value, "A") and hasattr(value, "B")


def is_plant_list(value: object) -> bool:
    """Tells a list of plants from a list of rows, whose items hold only numbers."""
    if not isinstance(value, (list, tuple)) or not value:
        return False
    first = value[0]
    if isinstance(first, (list, tuple)) and first:
        first = first[0]
        if isinstance(first, (list, tuple)) or len(getattr(first, "shape", ())) == 2:
            return True
    return is_system(first) or isinstance(first, Mapping)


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


def uses_outputs(options: Mapping[str, Any]) -> bool:
    return bool(options.get("output_feedback")) or options.get("integrate") is not None


def take_plants(operands: tuple[Any, ...], options: dict[str, Any]) -> list[Variables]:
    """Is take_plant for one plant, or for a list and what its plants share."""
    outputs = uses_outputs(options)
    if options.get("Qi") is not None and options.get("integrate") is None:
        raise TypeError("Qi weighs integrals; name their outputs with integrate=")
    if not operands or not is_plant_list(operands[0]):
        return [take_plant(operands, options, outputs)]
    shared = {name: options.pop(name) for name in VARIABLES if name in options}
    shared = joined(dict(zip(POSITIONAL[2:], operands[1:])), shared)
    if len(operands) > len(POSITIONAL) - 1:
        raise TypeError("too many matrices; give plants, Q, R, N")
    count = len(operands[0])
    plants = [
        listed_plant(item, share(shared, index, count), outputs)
        for index, item in enumerate(operands[0])
    ]
    if options.get("common") or options.get("schedule"):
        return [{"id": index, **plant} for index, plant in enumerate(plants)]
    return plants


def share(variables: Variables, index: int, count: int) -> Variables:
    """Returns one plant's own matrix of each stack, and the other variables whole."""
    own = dict(variables)
    for name in own.keys() & ARRAYS:
        if np.ndim(own[name]) > 2:
            if len(own[name]) != count:
                raise ValueError(
                    f"{name} is {np.shape(own[name])}; give one matrix, "
                    f"or a stack of {count}, one for each plant"
                )
            own[name] = own[name][index]
    return own


def listed_plant(item: Any, shared: Variables, outputs: bool) -> Variables:
    if not isinstance(item, Mapping):
        operands = tuple(item) if isinstance(item, (list, tuple)) else (item,)
        return take_plant(operands, shared, outputs)
    rest = joined(item, shared)
    plant = take_plant((), rest, outputs)
    if unknown := sorted(rest.keys() - {"id"}):
        raise TypeError(
            f"{unknown} are not variables of a plant; "
            f"its keys are id, {', '.join(VARIABLES)}"
        )
    return {**plant, **rest}


def joined(first: Mapping[str, Any], second: Mapping[str, Any]) -> Variables:
    """Returns the variables of both, without those that are None."""
    both = {name: value for name, value in first.items() if value is not None}
    for name, value in second.items():
        if value is not None:
            if name in both:
                raise TypeError(f"{name} is given twice; leave out one")
            both[name] = value
    return both


def take_plant(
    operands: tuple[Operand, ...], options: dict[str, Any], outputs: bool
) -> Variables:
    """Returns the variables of a plant for JSON, and removes them from the options."""
    system: Any = operands[0] if operands and is_system(operands[0]) else None
    if system is not None:
        operands = (system.A, system.B, *operands[1:])
    if len(operands) > len(POSITIONAL):
        raise TypeError("too many matrices; give A, B, Q, R, N or system, Q, R, N")
    keywords = {name: options.pop(name, None) for name in VARIABLES}
    given = joined(dict(zip(POSITIONAL, operands)), keywords)
    if "C" in given and not outputs:
        raise TypeError("C would not be used; add output_feedback=True, or integrate=")
    if system is not None:
        own_outputs = outputs and "C" not in given
        given = {**variables_of(system, given.get("dt"), own_outputs), **given}
    plant = {name: plain(name, v) for name, v in given.items() if v is not None}
    check_shapes(plant)
    return plant


def variables_of(system: Any, dt: Any, own_outputs: bool) -> Variables:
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
    if own_outputs:
        attributes.update(C="C", D="D", output_names="output_labels")
    variables = {name: getattr(system, a, None) for name, a in attributes.items()}
    timing = {"dt": own, "discrete": True if own else None}
    return {**variables, **delays_of(system), **timing}


def delays_of(system: Any) -> Variables:
    """Returns InputDelay, and the other delays unless zero; input_delay counts too."""
    names = {name.lower(): name for name in (*DELAYS, "delay")}
    delays = {}
    for attribute in (*DELAYS, *dir(system)):
        name = names.get(attribute.lower().replace("_", ""))
        value = getattr(system, attribute, None) if name else None
        if name and value is not None and not callable(value):
            if np.any(rows(attribute, value)) or name == "InputDelay":
                delays[name] = value
    return delays


def plain(name: str, value: Any) -> Any:
    if name in NAMES:
        if isinstance(value, str):
            raise TypeError(f"{name} must be a list of names, not one string")
        return [str(each) for each in value]
    return rows(name, value)  # dt=True becomes 1, as the program reads it


def check_shapes(plant: Variables) -> None:
    """Refuses an N or E that the program would pass over, as it must in a file."""
    for name, like in (("N", "B"), ("E", "A")):
        if name in plant and like in plant:
            shape, full = np.shape(plant[name]), np.shape(plant[like])
            fits = squeezed(shape) == squeezed(full) or max(len(shape), len(full)) > 2
            if not fits and not (name == "E" and shape == full[:1]):
                raise ValueError(f"{name} is {shape}; shape it like {like}, {full}")


def squeezed(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]


def are_generated(names: list[str]) -> bool:
    return all(GENERATED_NAME.fullmatch(name) for name in names)


def match_generated_names(plant: Variables, gain: Variables | None) -> None:
    """Changes the plant's names so that generated ones go by position.

    The gain is None if it is in a file. Where it has the very names of the plant, they
    come from the same subsystems, and still tell their order.
    """
    for key in plant.keys() & NAMES:
        ours, theirs = plant[key], [] if gain is None else gain.get(key)
        if theirs is None or sorted(ours) == sorted(theirs):
            continue
        if are_generated(ours) or (theirs and are_generated(theirs)):
            del plant[key]
        elif len(ours) == len(theirs):
            pairs = zip(ours, theirs)
            plant[key] = [b if are_generated([a, b]) else a for a, b in pairs]
