"""Tests of Python's own forms of arguments, and of the words in its messages."""

from __future__ import annotations

import contextlib
import io
import os
import pathlib
import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from test_sparselqr import AD, A, B, Case, Q, R

import sparselqr


def system(**attributes: Any) -> Any:
    return SimpleNamespace(**{"A": A, "B": B, "dt": 0, **attributes})


class Systems(Case):
    def test_a_given_c_is_taken_as_with_arrays(self) -> None:
        own = system(C=[[0.5, 1]], D=[[1, 0]], output_labels=["own"])
        self.assertRaisesRegex(TypeError, "output_feed", sparselqr.solve, own, C=[1, 0])
        options: dict[str, Any] = dict(C=[[1, 0.2]], output_feedback=True, budget=2)
        design = sparselqr.solve(own, **options)
        assert_array_equal(design.K, sparselqr.solve(A, B, **options).K)
        self.assertFalse(hasattr(design, "output_names"))

    def test_delays_are_refused_unless_ignored(self) -> None:
        want = sparselqr.solve(A, B, budget=3).K
        for name in ("InputDelay", "OutputDelay", "IODelay", "InternalDelay"):
            late = system(**{name: [0, 0.3]})
            with self.assertRaisesRegex(sparselqr.Error, f'ignore="{name}"'):
                sparselqr.solve(late, budget=3)
            assert_array_equal(sparselqr.solve(late, budget=3, ignore=name).K, want)
        for late in (system(input_delay=0.3), system(ioDelay=0.3), system(delay=0.3)):
            self.assertRaisesRegex(sparselqr.Error, "elay", sparselqr.solve, late)
        prompt = system(InputDelay=[0, 0], InternalDelay=[])
        assert_array_equal(sparselqr.solve(prompt, budget=3).K, want)

    def test_generated_names_go_by_position(self) -> None:
        def joined(*numbers: int) -> Any:
            return system(state_labels=[f"sys[{n}]_x[0]" for n in numbers])

        named = system(state_labels=["angle", "rate"])
        for made_for, checked_on in (
            (joined(6, 7), joined(7, 9)),
            (joined(6, 7), named),
            (named, system(state_labels=["x[0]", "x[1]"])),
            [system(state_labels=["angle", f"sys[{n}]_x[0]"]) for n in (1, 2)],
        ):
            design = sparselqr.solve(made_for, budget=4)
            assert_array_equal(sparselqr.check(checked_on, gain=design).K, design.K)

        design = sparselqr.solve(joined(6, 7), budget=4, out="gain.npz")
        saved: Any = "gain.npz"
        assert_array_equal(sparselqr.check(joined(8, 9), gain=saved).K, design.K)
        swapped = joined(7, 6)  # the same two subsystems
        swapped.A, swapped.B = A[::-1, ::-1], B[::-1]
        assert_array_equal(sparselqr.check(swapped, gain=design).K, design.K[:, ::-1])

    def test_points_keep_real_names(self) -> None:
        point = sparselqr.path(A, B, state_names=["angle", "rate"]).points[0]
        self.assertEqual(point.state_names, ["angle", "rate"])
        with self.assertRaisesRegex(sparselqr.Error, "'?speed"):
            sparselqr.check(A, B, state_names=["angle", "speed"], gain=point)


class Forms(Case):
    def test_lists_of_levels(self) -> None:
        gammas: Any
        for gammas in ([0.01, 0.5, 0.3], np.logspace(-2, 0, 3), (0.1,)):
            points = sparselqr.path(A, B, gammas=gammas).points
            self.assertEqual([point.gamma for point in points], list(gammas))
        for budgets in ([4, 2], range(4, 1, -1)):
            points = sparselqr.path(A, B, budgets=budgets).points
            self.assertEqual([point.nonzeros for point in points], list(budgets))
        self.assertRaisesRegex(ValueError, "empty", sparselqr.path, A, B, gammas=[])

    def test_blocks_and_count(self) -> None:
        for blocks, want in (
            ((1, 1), [[1, 0], [0, 1]]),
            (np.array([1, 1]), [[1, 0], [0, 1]]),
            (([1, 1], [2, 0]), [[1, 1], [0, 0]]),
        ):
            k = sparselqr.solve(A, B, blocks=blocks, count="links", budget=0).K
            assert_array_equal(k != 0, want)
        self.assertRaisesRegex(TypeError, "unequal", sparselqr.solve, A, B, blocks=[1])

    def test_mask(self) -> None:
        allowed = np.array([[True, False], [True, True]])
        assert_array_equal(sparselqr.solve(A, B, gamma=0, mask=allowed).K != 0, allowed)
        with self.assertWarnsRegex(sparselqr.DesignWarning, r"[^-]\bmask\b"):
            sparselqr.solve(A, B, gamma=0, weights=allowed)

    def test_check_takes_a_list(self) -> None:
        k = sparselqr.solve(A, B, Q, R, budget=3).K
        plants: Any = [system(), (0.9 * A, B), {"A": 1.1 * A, "B": B, "id": "peak"}]
        checks = sparselqr.check(plants, Q, R=R, gain=k)
        want = [sparselqr.check(f * A, B, Q, R, gain=k).cost for f in (1, 0.9, 1.1)]
        results: Any = checks
        assert_allclose([each.cost for each in results], want)
        self.assertEqual((checks.stable, results[2].id), (True, "peak"))
        self.assertEqual(len(sparselqr.check([(A, B)], gain=k)), 1)

        with self.assertWarnsRegex(sparselqr.DesignWarning, "1 of"):
            checks = sparselqr.check([(A, B), (A, -B)], gain=k)
        self.assertEqual([each.stable for each in checks], [True, False])
        self.assertFalse(checks.stable)
        with self.assertRaisesRegex(sparselqr.Error, r"^plants\[1\]: B is"):
            sparselqr.check([(A, B), (A, np.eye(3))], gain=k)

    def test_a_design_knows_its_sample_time(self) -> None:
        design = sparselqr.solve(A, B, sample=0.1, budget=4)
        with self.assertWarnsRegex(sparselqr.DesignWarning, "0.1, but here runs at"):
            sparselqr.check(A, B, sample=0.05, gain=design)

    def test_check_judges_both_gains(self) -> None:
        design = sparselqr.solve("springs:3", gamma=3, polish=True)
        self.assertTrue(sparselqr.check("springs:3", gain=design, sample=0.1).stable)
        self.assertTrue(sparselqr.check("springs:3", gain=design.K, sample=1.5).stable)
        with self.assertWarnsRegex(sparselqr.DesignWarning, "polished_K fails"):
            checked = sparselqr.check("springs:3", gain=design, sample=1.5)
        self.assertIs(checked.stable, False)

    def test_out_takes_several_files(self) -> None:
        k = sparselqr.solve(A, B, budget=3, out=["k.h", pathlib.Path("k.npz")]).K
        assert_array_equal(np.load("k.npz")["K"], k)
        self.assertTrue(os.path.exists("k.h"))

    def test_check_writes_only_a_stable_gain(self) -> None:
        design = sparselqr.solve(A, B, budget=3)
        sparselqr.check(A, B, gain=design, out="good.h")
        self.assertIn("_CONVERGED 1", pathlib.Path("good.h").read_text())
        with self.assertRaisesRegex(sparselqr.Error, "unstable"):
            sparselqr.check(A, B, gain=-design.K, out="bad.h")
        self.assertFalse(os.path.exists("bad.h"))


class Words(Case):
    def said(self, *plant: Any, **options: Any) -> str:
        """Returns the error or the first warning."""
        with self.assertRaises((sparselqr.Error, sparselqr.DesignWarning)) as caught:
            call: Any = sparselqr.check if "gain" in options else sparselqr.solve
            call(*plant, **options)
        self.assertNotRegex(str(caught.exception), r"\.json|Julia|--[a-z]|NAME")
        return str(caught.exception)

    def test_messages_name_arguments(self) -> None:
        wide = np.ones((2, 3))
        self.assertRegex(self.said(np.eye(3), wide), r"^B is 2×3 .* pass B\.T$")
        self.assertRegex(self.said(A, np.eye(3)), "^B is 3×3 .*check its shape$")
        self.assertRegex(self.said(wide, B), "^A is 2×3 .*check its shape$")
        self.assertRegex(
            self.said(A, B, np.eye(3)), "^Q is 3×3 .*or a scalar; correct it$"
        )
        self.assertIn("dt=0.1", self.said(AD, B))
        self.assertIn("max_loss", self.said(A, B, max_loss=1, gamma=1))
        self.assertIn("as C", self.said(A, B, output_feedback=True))
        self.assertRegex(self.said(A, B, gain=wide), "^the gain: ")
        self.assertRegex(self.said(np.eye(3), wide.T, gain=wide.T), "its transpose$")
        self.said(A + np.array([[0, 0], [0, 1]]), [[1, 2]])
        self.said(A, B, weights=[[1, np.nan], [1, 1]])
        self.said(A, B, blocks=(3, 3))

    def test_a_file_keeps_its_name(self) -> None:
        np.savez("mine.npz", A=A, b_mat=B)
        with self.assertRaisesRegex(sparselqr.Error, r'mine\.npz.*var=\{"B": "'):
            sparselqr.solve("mine.npz")

    def test_results_and_networks_are_reworded_too(self) -> None:
        warnings.simplefilter("ignore")
        self.assertRegex(sparselqr.solve(AD, B, gamma=1).warnings[0], "in dt=0.1")
        with sparselqr.Network("general") as network:
            with self.assertRaisesRegex(sparselqr.Error, r"; pass B\.T"):
                network.infer(np.eye(3), np.ones((2, 3)))

    def test_no_goal_is_gamma_1_and_says_so(self) -> None:
        with contextlib.redirect_stderr(io.StringIO()) as said:
            want = sparselqr.solve(A, B, Q, R, gamma=1).K
            sparselqr.solve(A, B, method="lqr")
            sparselqr.solve(A, B, max_loss=5)
            self.assertEqual(said.getvalue(), "")
            design = sparselqr.solve(A, B, Q, R)
        assert_array_equal(design.K, want)
        self.assertIn("gamma=1 was used", said.getvalue())
        self.assertIn("gamma=1", repr(design))
