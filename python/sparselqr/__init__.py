"""Sparse LQR design: stable feedback gains, for u = -Kx, with few links.

    design = sparselqr.solve(A, B, Q, R, max_loss=2)
    design.K

A plant is `A, B, Q, R, N` or `system, Q, R, N`, with the weights optional. A system
is any object with A, B and dt, or the name of a file or of a built-in plant.

Several plants are a list of systems, of tuples (A, B, ...) or of dicts, or else arrays
as numpy.stack makes them. With common=True they get one gain, and with schedule=True
one pattern and a gain each.

A keyword is a variable of the plant (Q, R, N, E, C, Sx, dt, state_names and so on),
or else a flag of the program with underscores for hyphens: `sparselqr help solve`
lists them. The program does all the numerics.
"""

from ._commands import check, path, solve
from ._network import Network
from ._results import Checks, Design, DesignWarning, Error, NotConverged, Path
from ._results import RobustnessWarning
from ._training import Saved, Summary, dataset, evaluate, train
from ._version import __version__

__all__ = [
    "Checks",
    "Design",
    "DesignWarning",
    "Error",
    "Network",
    "NotConverged",
    "Path",
    "RobustnessWarning",
    "Saved",
    "Summary",
    "__version__",
    "check",
    "dataset",
    "evaluate",
    "path",
    "solve",
    "train",
]
