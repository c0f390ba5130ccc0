"""Tests of the installed package. They need SciPy, and Linux for its /proc."""

from __future__ import annotations

import gc
import json
import os
import pathlib
import pickle
import signal
import subprocess
import sys
import tempfile
import time
import unittest
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal as systems, sparse  # type: ignore[import]

import sparselqr

# B is square and nothing is symmetric, so a transposed matrix would pass unrefused.
A = np.array([[0.1, 1.0], [-2.0, -0.3]])
B = np.array([[1.0, 0.2], [-0.7, 3.0]])
Q = np.array([[2.0, 0.3], [0.3, 1.0]])
R = np.diag([0.5, 2.0])
N = np.array([[0.1, 0.2], [-0.1, 0.0]])
AD = linalg.expm(0.1 * A)
AWKWARD = "-a b'c\"d $HOME;`e` %s ü"
NETWORK = "multiagent-fista-10"


def children(pid: int | None = None) -> list[int]:
    parent, found = pid or os.getpid(), []
    for stat in pathlib.Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(stat.read_text().rpartition(")")[2].split()[1]) == parent:
                found.append(int(stat.parent.name))
        except OSError:  # it has just ended
            pass
    return found


def program(*words: str) -> str:
    command = [sys.executable, "-m", "sparselqr", *words]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def discrete_gain(a: Any) -> Any:
    p = linalg.solve_discrete_are(a, B, Q, R)
    return linalg.solve(R + B.T @ p @ B, B.T @ p @ a)


class Case(unittest.TestCase):
    """Runs in an empty folder, and may leave no warning, process or temporary file."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)
        self.temporary = os.path.abspath("temporary " + AWKWARD)
        os.mkdir(self.temporary)
        patch = mock.patch.object(tempfile, "tempdir", self.temporary)
        patch.start()
        self.addCleanup(patch.stop)
        warnings.simplefilter("error", sparselqr.DesignWarning)
        warnings.simplefilter("ignore", sparselqr.RobustnessWarning)

    def tearDown(self) -> None:
        self.assertEqual(os.listdir(self.temporary), [])
        self.assertEqual(children(), [])


class Solve(Case):
    def test_lqr_is_scipys(self) -> None:
        p = linalg.solve_continuous_are(A, B, Q, R, s=N)
        want = linalg.solve(R, B.T @ p + N.T)
        for a in (A, np.asfortranarray(A), A.tolist(), sparse.csr_matrix(A)):
            assert_allclose(sparselqr.solve(a, B, Q, R, N, method="lqr").K, want)
        assert_allclose(sparselqr.solve(A=A, B=B, Q=Q, R=R, N=N, method="lqr").K, want)

    def test_max_loss(self) -> None:
        design = sparselqr.solve(A, B, Q, R, max_loss=np.float32(20))
        k = design.K
        cost = linalg.solve_continuous_lyapunov((A - B @ k).T, -Q - k.T @ R @ k).trace()
        self.assertAlmostEqual(design.cost, cost)
        self.assertLessEqual(cost, 1.2 * design.lqr_cost)
        self.assertLess(np.count_nonzero(k), 4)
        assert_array_equal(pickle.loads(pickle.dumps(design)).K, k)

    def test_no_digit_is_lost(self) -> None:
        a, b = A / 3, np.array([[1 / 7], [np.pi]])
        np.savez("plant.npz", A=a, B=b)
        program("solve", "plant.npz", "--gamma", repr(1 / 30), "--out", "gain.npz")
        for column in (b, b.ravel()):
            got = sparselqr.solve(a, column, gamma=1 / 30).K
            assert_array_equal(got, np.load("gain.npz")["K"], strict=True)

    def test_time_bases(self) -> None:
        continuous = sparselqr.solve(A, B, Q, R, method="lqr").K
        for dt in (0, None, True, np.True_, 0.1):
            system = SimpleNamespace(A=AD if dt else A, B=B, C=[[1, 0]], D=1, dt=dt)
            design = sparselqr.solve(system, Q, R, method="lqr")
            assert_allclose(design.K, discrete_gain(AD) if dt else continuous)
            self.assertEqual(getattr(design, "dt", 0), dt or 0)
        scipys = systems.StateSpace(AD, B, np.eye(2), np.zeros((2, 2)), dt=0.1)
        assert_allclose(
            sparselqr.solve(scipys, Q, R, method="lqr").K, discrete_gain(AD)
        )
        self.assertEqual(sparselqr.solve(AD, B, dt=0.1).dt, 0.1)
        unspecified = SimpleNamespace(A=AD, B=B, dt=True)
        self.assertEqual(sparselqr.solve(unspecified, dt=0.1).dt, 0.1)
        with self.assertRaisesRegex(ValueError, "sample="):
            sparselqr.solve(SimpleNamespace(A=A, B=B, dt=0), dt=0.1)

    def test_output_feedback(self) -> None:
        system = SimpleNamespace(A=A, B=B, C=np.array([[0.5, 1]]), D=[[0, 0]], dt=0)
        design = sparselqr.solve(system, output_feedback=True, budget=2)
        poles = linalg.eigvals(A - B @ design.K @ system.C)
        self.assertAlmostEqual(poles.real.max(), design.abscissa)
        system.D = [[1, 0]]
        with self.assertRaisesRegex(sparselqr.Error, r"\bD\b"):
            sparselqr.solve(system, output_feedback=True)

    def test_names(self) -> None:
        names = [AWKWARD, "Zürich"]
        system = SimpleNamespace(A=A, B=B, dt=0, state_labels=names)
        design = sparselqr.solve(
            system, budget=4, blocks="1x1", agent_names=np.array(["east", "west"])
        )
        self.assertEqual(design.state_names, names)
        self.assertIn({"from": "east", "to": "west"}, design.connections)
        swapped = sparselqr.check(
            A[::-1, ::-1], B[::-1], gain=design, state_names=names[::-1]
        )
        assert_array_equal(swapped.K, design.K[:, ::-1])

    def test_weights(self) -> None:
        k = sparselqr.solve(A, B, gamma=0, weights=[[1, np.inf], [1, 1]]).K
        assert_array_equal(k == 0, [[False, True], [False, False]])

    def test_paths_are_data(self) -> None:
        plant, out = pathlib.Path(AWKWARD + ".json"), "-" + AWKWARD + ".npz"
        plant.write_text(json.dumps({"A": A.tolist(), "B": B.tolist()}))
        design = sparselqr.solve(plant, out=out, var={"R": 0.5})
        assert_array_equal(design.K, np.load(out)["K"])
        assert_array_equal(design.K, sparselqr.solve(A, B, R=0.5).K)

    def test_errors(self) -> None:
        with self.assertRaisesRegex(sparselqr.Error, "stabili[sz]"):
            sparselqr.solve(np.eye(2), [[1], [0]])
        with self.assertRaisesRegex(sparselqr.Error, "unknown flag --max-los"):
            sparselqr.solve(A, B, max_los=2)
        with self.assertRaisesRegex(sparselqr.Error, "NaN") as caught:
            sparselqr.solve(A * np.nan, B)
        self.assertNotIn(self.temporary, str(caught.exception))
        with self.assertRaisesRegex(sparselqr.Error, "no longer proved stable"):
            sparselqr.solve(1, 1e50, R=1e100, method="lqr", out="k.h", c_float=True)
        with mock.patch.dict(os.environ, SPARSELQR_PROGRAM="./absent"):
            with self.assertRaisesRegex(sparselqr.Error, "cannot run ./absent"):
                sparselqr.solve(A, B)

    def test_nothing_is_dropped_in_silence(self) -> None:
        self.assertRaisesRegex(TypeError, "real", sparselqr.solve, A + 1j, B)
        self.assertRaisesRegex(TypeError, "twice", sparselqr.solve, A, B, Q, Q=Q)
        self.assertRaisesRegex(TypeError, "output_feed", sparselqr.solve, A, B, C=B)
        self.assertRaisesRegex(TypeError, "its own", sparselqr.solve, "springs:2", Q)
        self.assertRaisesRegex(TypeError, "flat", sparselqr.path, A, B, gammas=[[1]])
        self.assertRaisesRegex(ValueError, "like B", sparselqr.solve, A, B, N=[1, 2, 3])
        self.assertRaisesRegex(ValueError, "like A", sparselqr.solve, A, B, E=[1, 2, 3])

    def test_warnings_name_the_caller(self) -> None:
        with self.assertWarnsRegex(sparselqr.DesignWarning, "sampled") as caught:
            sparselqr.solve(AD, B)
        self.assertEqual(caught.filename, __file__)

    def test_unconverged(self) -> None:
        warnings.simplefilter("ignore")
        with self.assertRaisesRegex(sparselqr.NotConverged, "iteration-lim") as caught:
            sparselqr.solve("multiagent", max_iter=1)
        self.assertIsInstance(caught.exception.result, sparselqr.Design)
        with self.assertWarnsRegex(sparselqr.DesignWarning, "not converged"):
            design = sparselqr.solve("multiagent", max_iter=1, allow_unconverged=True)
        self.assertEqual(design.status, "iteration-limit")
        with self.assertRaises(sparselqr.NotConverged):
            sparselqr.path("multiagent", gammas="1:2:2", max_iter=1)

    def test_ctrl_c(self) -> None:
        script = "import sparselqr; sparselqr.path('springs:100')"
        for send in (os.kill, os.killpg):  # as a notebook does, and as a terminal does
            with subprocess.Popen(
                [sys.executable, "-c", script],
                env={**os.environ, "TMPDIR": self.temporary},
                stderr=subprocess.PIPE,
                start_new_session=True,
            ) as python:
                while python.poll() is None and not children(python.pid):
                    time.sleep(0.05)
                time.sleep(0.2)
                (child,) = children(python.pid)
                send(python.pid, signal.SIGINT)
                self.assertIn(b"KeyboardInterrupt", python.communicate(timeout=20)[1])
            self.assertRaises(ProcessLookupError, os.kill, child, 0)


class PathAndCheck(Case):
    def test_path(self) -> None:
        traced = sparselqr.path(A, B, Q, R, max_loss=20)
        self.assertEqual(traced.points[0].nonzeros, 4)
        assert traced.chosen
        want = sparselqr.solve(A, B, Q, R, max_loss=20).K
        assert_allclose(traced.chosen.K, want, rtol=1e-4)
        self.assertEqual(len(sparselqr.path(A, B, gammas="0.01:1:3").points), 3)
        with self.assertRaisesRegex(sparselqr.Error, "no point is within"):
            sparselqr.path(A, B, budgets="2:1:1", max_loss=0)

    def test_check(self) -> None:
        design = sparselqr.solve(A, B, Q, R, budget=3)
        self.assertAlmostEqual(
            sparselqr.check(A, B, Q, R, gain=design).cost, design.cost
        )
        with self.assertWarnsRegex(sparselqr.DesignWarning, "unstable"):
            checked = sparselqr.check(A, B, Q, R, gain=-design.K)
        self.assertEqual((checked.stable, checked.cost), (False, None))
        with self.assertWarnsRegex(sparselqr.DesignWarning, "in continuous time"):
            sparselqr.check(AD, 0.1 * B, dt=0.1, gain=design)


class Network(Case):
    def setUp(self) -> None:
        super().setUp()
        program("plants", "multiagent", "--out", "plant.npz")
        self.plant: dict[str, Any] = dict(np.load("plant.npz"))
        self.want = json.loads(program("infer", NETWORK, "plant.npz", "--json"))["K"]

    def test_one_process_serves_all(self) -> None:
        with sparselqr.Network(NETWORK) as network:
            (process,) = children()
            with self.assertRaises(sparselqr.Error):
                network.infer(A, [1, 2, 3])
            with ThreadPoolExecutor(4) as pool:
                designs = list(pool.map(lambda p: network.infer(**p), [self.plant] * 8))
            for design in designs:
                assert_array_equal(design.K, self.want)
                self.assertEqual(design.status, "approximate")
            self.assertEqual(children(), [process])
        self.assertRaisesRegex(sparselqr.Error, "closed", network.infer, A, B)

    def test_each_plant_may_have_its_gamma(self) -> None:
        system = SimpleNamespace(A=AD, B=B, dt=0.1)
        with sparselqr.Network("general", gamma=0.5, tol=1e-8) as network:
            self.assertEqual(network.infer(system, Q, R).gamma, 0.5)
            design = network.infer(system, Q, R, gamma=0.01)
        want = sparselqr.solve(system, Q, R, gamma=0.01, tol=1e-8).K
        assert_allclose(design.K, want, rtol=1e-5)

    def test_a_fork_gets_its_own_process(self) -> None:
        with sparselqr.Network(NETWORK) as network:
            if (fork := os.fork()) == 0:
                warnings.simplefilter("ignore", ResourceWarning)  # the parent's pipes
                served = 0
                try:
                    network.infer(**self.plant)
                    served = len(children())
                    network.close()
                finally:
                    os._exit(0 if served == 1 else 1)
            self.assertEqual(os.waitpid(fork, 0)[1], 0)
            assert_array_equal(network.infer(**self.plant).K, self.want)

    def test_a_forgotten_network_ends(self) -> None:
        sparselqr.Network(NETWORK)
        gc.collect()
        self.assertEqual(children(), [])

    def test_bad_checkpoint(self) -> None:
        self.assertRaisesRegex(sparselqr.Error, "absent", sparselqr.Network, "-absent")

    def test_unconverged_refinement(self) -> None:
        warnings.simplefilter("ignore")
        with sparselqr.Network(NETWORK, method="ista", max_iter=1, tol=1e-12) as net:
            self.assertRaises(sparselqr.NotConverged, net.infer, **self.plant)

    def test_ctrl_c_leaves_no_stale_answer(self) -> None:
        before = signal.signal(signal.SIGALRM, signal.default_int_handler)
        self.addCleanup(signal.signal, signal.SIGALRM, before)
        with sparselqr.Network(NETWORK) as network:
            (process,) = children()
            os.kill(process, signal.SIGSTOP)  # so that the answer is late
            os.waitpid(process, os.WUNTRACED)  # until all its threads have stopped
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            with self.assertRaises(KeyboardInterrupt):
                network.infer(**{**self.plant, "A": 1.01 * self.plant["A"]})
            self.assertEqual(children(), [])
            assert_array_equal(network.infer(**self.plant).K, self.want)
