"""What the package returns, raises and warns of."""

from __future__ import annotations

import inspect
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._plants import NAMES


class Error(Exception):
    """The program refused or failed. The text is its message."""


class NotConverged(Error):
    """The work stopped early. `result` has the stable gain or gains so far."""

    def __init__(self, message: str, result: Design | Path | None = None) -> None:
        super().__init__(message)
        self.result = result


class DesignWarning(UserWarning):
    """A warning of the program, about the input or the gain."""


class RobustnessWarning(UserWarning):
    """A gain keeps under half of LQR's damping or disk margin.

    It is no DesignWarning, so that a program that makes errors of those still runs.
    """


class Design:
    """A gain and its measures, with an attribute for each field of the program's JSON.

    A field that does not apply is absent, and a number that does not exist is None.

    For several plants, `plants` has a dict for each. A schedule's K is None: `pattern`
    is its zero pattern, and `gains[i]` the gain of plant i, polished if it was.
    """

    K: NDArray[np.float64]
    polished_K: NDArray[np.float64]
    gains: NDArray[np.float64]
    plants: list[dict[str, Any]]
    sensitivity: dict[str, NDArray[np.float64]]
    stable: bool
    status: str
    nonzeros: int
    warnings: list[str]

    def __init__(self, fields: dict[str, Any]) -> None:
        self.warnings = []
        vars(self).update(with_arrays(fields))
        if "plants" in fields:
            self.plants = [with_arrays(plant) for plant in self.plants]
        if "pattern" in fields:
            self.gains = np.stack([p.get("polished_K", p["K"]) for p in self.plants])

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this design has no {name}; it has {list(vars(self))}")

    def __repr__(self) -> str:
        shown = ["status", "polished_status", "stable", "nonzeros", "loss_percent"]
        shown += ["worst_loss_percent", "meets_limits"]
        if "status" in vars(self):  # a checked gain was solved for no gamma
            shown.append("gamma")
        fields = (f"{key}={vars(self)[key]!r}" for key in shown if key in vars(self))
        return f"Design({', '.join(fields)})"


def with_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    fields = dict(fields)
    for key, value in fields.items():
        if key in ("K", "polished_K", "pattern") and value is not None:
            fields[key] = np.array(value, dtype=np.float64)
        elif key in ("sensitivity", "polished_sensitivity"):
            fields[key] = {k: np.array(v, dtype=np.float64) for k, v in value.items()}
    return fields


class Checks(list[Design]):
    """How one gain does on each plant of a list."""

    @property
    def stable(self) -> bool:
        """Whether the gain is proved stable on all."""
        return all(design.stable for design in self)

    @property
    def meets_limits(self) -> bool:
        """Whether it is stable on all, and within any limits that were given."""
        return self.stable and all(getattr(d, "meets_limits", True) for d in self)

    @property
    def worst_loss_percent(self) -> float | None:
        """The largest loss, or None if some plant has none, as where K is unstable."""
        losses = [design.loss_percent for design in self]
        return None if None in losses else float(max(losses))


class Path:
    """The designs of a trade-off. With max_loss, `chosen` is the sparsest within it."""

    def __init__(self, fields: dict[str, Any]) -> None:
        names = {key: fields[key] for key in NAMES if key in fields}
        self.points = [Design({**names, **point}) for point in fields["points"]]
        self.chosen = Design(fields["chosen"]) if "chosen" in fields else None
        self.plant: dict[str, Any] = fields["plant"]
        self.warnings: list[str] = fields.get("warnings", [])

    def __repr__(self) -> str:
        return f"Path({len(self.points)} points, chosen={self.chosen})"


def warn(message: str) -> None:
    """Warns in the name of the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    is_robustness = "keeps under half of LQR's" in message
    category = RobustnessWarning if is_robustness else DesignWarning
    warnings.warn(message, category, stacklevel=level)


def shortfalls(design: Design) -> set[str]:
    """Returns the statuses by which a solver, or its polishing, stopped early."""
    statuses = {design.status, getattr(design, "polished_status", "converged")}
    return statuses - {"converged", "approximate"}


def report_unconverged(result: Design | Path, allowed: bool) -> None:
    """Raises by default, since Python shows a repeated warning only once."""
    designs = result.points if isinstance(result, Path) else [result]
    statuses = sorted({status for d in designs for status in shortfalls(d)})
    message = f"not converged ({', '.join(statuses) or 'stopped early'})"
    if not allowed:
        remedy = "pass allow_unconverged=True to take the stable gain so far"
        raise NotConverged(f"{message}; {remedy}", result)
    warn(message)
