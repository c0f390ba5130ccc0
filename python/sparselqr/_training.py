"""dataset, train and evaluate: one run of the program for each call."""

from __future__ import annotations

import os
from types import SimpleNamespace
from typing import Any, Union

from ._commands import EXIT_STOPPED, Outcome, Plants, execute, run
from ._flags import word
from ._messages import Wording
from ._results import NotConverged

File = Union[str, "os.PathLike[str]"]

FILES = Wording(plant_is_file=True)


class Summary(SimpleNamespace):
    """What a command printed, with an attribute for each field of its JSON."""


class Saved(Summary):
    """The summary of a dataset or a network. It serves as the path of its file."""

    out: str

    def __fspath__(self) -> str:
        return self.out


def dataset(*plant: Plants, out: File, **options: Any) -> Saved:
    """Solves perturbed copies of a plant, or the plants of a list, into a .npz file.

    The plant is as for solve. After an interruption, a rerun keeps finished work.
    """
    return Saved(**finished(run("dataset", plant, {**options, "out": out})))


def train(*datasets: File, out: File, **options: Any) -> Saved:
    """Trains a network, and writes its checkpoint. Write the flag --from as from_."""
    files = [word("a dataset", each) for each in datasets]
    return Saved(**finished(execute("train", files, {**options, "out": out}, FILES)))


def evaluate(checkpoint: File, dataset: File, **options: Any) -> Summary:
    """Scores a network on a dataset, beside methods that need no training."""
    files = [word("checkpoint", checkpoint), word("dataset", dataset)]
    return Summary(**finished(execute("eval", files, options, FILES)))


def finished(outcome: Outcome) -> dict[str, Any]:
    if outcome.status == EXIT_STOPPED:
        raise NotConverged("stopped early; run it again, with resume=True for train")
    return {"warnings": [], **outcome.result()}
