"""A trained network behind one process."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
import threading
import weakref
from contextlib import ExitStack, suppress
from typing import Any

from . import _program
from ._flags import flags, word
from ._messages import Wording
from ._plants import Operand, rows, take_plant
from ._results import Design, Error, report_unconverged, shortfalls, warn


class Network:
    """A network that answers plant after plant, without starting the program again.

        with sparselqr.Network("general", gamma=0.5) as network:
            K = network.infer(A, B, Q, R).K

    The checkpoint is a file or an embedded name, and the options are the flags of
    `sparselqr infer`. Threads may share a network, and take turns.
    """

    def __init__(self, checkpoint: str | os.PathLike[str], **options: Any) -> None:
        name = word("checkpoint", checkpoint)
        self._words = ["infer", "--json", *flags(options), "--", name, "-"]
        self._output_feedback = bool(options.get("output_feedback"))
        self._lock = threading.Lock()
        self._server: Server | None = None
        self._closed = False
        # An empty plant gets an error line once the checkpoint and flags have passed.
        for message in self._ask({}).get("warnings", []):
            warn(message)

    def infer(
        self,
        *plant: Operand,
        gamma: float | None = None,
        allow_unconverged: bool = False,
        **variables: Any,
    ) -> Design:
        """Returns the gain for `A, B, Q, R, N` or `system, Q, R, N`.

        It is stable, and its status is "approximate" unless a solver refined it.
        Refinement that stops early raises NotConverged, as in solve.
        """
        request = take_plant(plant, variables, self._output_feedback)
        if variables:
            raise TypeError(f"{list(variables)} are not a plant's; flags go to Network")
        if gamma is not None:
            request["gamma"] = rows("gamma", gamma)
        answer = self._ask(request)
        for message in answer.get("warnings", []):
            warn(message)
        if "error" in answer:
            raise Error(answer["error"])
        design = Design(answer)
        if shortfalls(design):
            report_unconverged(design, allow_unconverged)
        return design

    def close(self) -> None:
        """Ends the process. So does the end of a with block, or of Python."""
        with self._lock:
            self._closed = True
            if self._server:
                self._server.close()

    def __enter__(self) -> Network:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, request: dict[str, Any]) -> dict[str, Any]:
        with self._lock:
            if self._closed:
                raise Error("the network is closed; make a new one")
            # A forked child must not read the answers to its parent's plants.
            if not self._server or self._server.owner != os.getpid():
                self._server = Server(self._words)
            try:
                return self._server.ask(request)
            except BaseException:
                # An answer still to come would be taken for that of the next plant.
                server, self._server = self._server, None
                server.close()
                raise


class Server:
    """One run of `sparselqr infer CHECKPOINT -`."""

    def __init__(self, words: list[str]) -> None:
        self.owner = os.getpid()
        resources = ExitStack()
        self.close = weakref.finalize(self, release, resources, self.owner)
        self._complaints = resources.enter_context(tempfile.TemporaryFile())
        # In a session of its own it outlasts a Ctrl-C at the prompt. It still ends
        # with Python, which closes its input.
        self._process = _program.start(
            words, subprocess.PIPE, subprocess.PIPE, self._complaints, own_session=True
        )
        resources.callback(_program.stop, self._process)

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        process = self._process
        assert process.stdin and process.stdout
        with suppress(OSError):  # it has ended, and its message says why
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
        line = process.stdout.readline()
        if not line.endswith(b"\n"):
            status = process.wait()
            self._complaints.seek(0)
            complaints = self._complaints.read().decode(errors="replace")
            raise _program.failure(Wording().message(complaints), status)
        answer: dict[str, Any] = json.loads(line, object_hook=Wording().answer)
        return answer


def release(resources: ExitStack, owner: int) -> None:
    if os.getpid() == owner:
        resources.close()
