"""Turns Python's keywords into the program's flags."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._plants import is_path


def flags(options: Mapping[str, Any]) -> list[str]:
    """Spells options as flags. Each value is joined to its flag, and so stays data."""
    words = []
    for name, value in options.items():
        flag = "--" + name.removesuffix("_").replace("_", "-")
        if name == "list_axis" and value is not None:
            words.append(f"--var={name}={word(name, value)}")
        elif name == "integrate" and value is not None and value is not False:
            words.append(f"{flag}={outputs(value)}")
        elif isinstance(value, (bool, np.bool_)):
            words += [flag] if value else []
        elif isinstance(value, Mapping):
            words += [f"{flag}={key}={spelled(key, v)}" for key, v in value.items()]
        elif name in ("out", "plot", "report", "ignore") and is_list(value):
            words += [f"{flag}={word(name, each)}" for each in value]
        elif value is not None:
            words.append(f"{flag}={spelled(name, value)}")
    return words


def is_list(value: Any) -> bool:
    is_scalar = is_path(value) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar


def outputs(value: Any) -> str:
    """Spells the outputs to integrate. In a list, a comma is part of its name."""
    listed = list(value) if is_list(value) else [value]
    if any(isinstance(each, (bool, np.bool_)) for each in listed):
        raise TypeError("integrate takes rows of C, by name or numbered from 1")
    if is_list(value):
        listed = [word("integrate", each).replace(",", r"\,") for each in listed]
    return with_commas("integrate", listed)


def spelled(name: str, value: Any) -> str:
    if name != "blocks" or not is_list(value):
        return with_commas(name, value)
    if len(sides := list(value)) != 2:
        raise TypeError(
            "blocks must be each agent's inputs and states, as (2, 3), "
            "or ([2, 1], [3, 4]) for unequal agents"
        )
    return "x".join(with_commas(name, side) for side in sides)


def with_commas(name: str, value: Any) -> str:
    if not is_list(value):
        return word(name, value)
    if not (words := [word(name, each) for each in value]):
        raise ValueError(f"{name} is empty; give a value, or leave it out")
    return ",".join(words)


def word(name: str, value: Any) -> str:
    if is_path(value):
        return os.fsdecode(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, numbers.Integral):  # a seed may have more digits than a float
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    raise TypeError(
        f"{name} must be a number, text, or a flat list of them; "
        f"it has a {type(value).__name__}"
    )
