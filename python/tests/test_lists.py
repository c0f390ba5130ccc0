"""Tests of designs for several plants, of limits, and of the options for delays."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import scipy.linalg  # type: ignore[import]
from numpy.testing import assert_allclose, assert_array_equal
from test_forms import system
from test_sparselqr import A, B, Case, Q, R

import sparselqr
from sparselqr._flags import flags
from sparselqr._plants import take_plants

STACK = np.stack([A, A + [[0, 0], [3, 0.5]], A - [[0, 0], [2, 0]]])
SYSTEMS = [system(A=a) for a in STACK]
COMMON: dict[str, Any] = dict(common=True, budget=3)


class Lists(Case):
    def test_one_gain_for_each_form_of_list(self) -> None:
        weights = np.stack([Q, 2 * Q, 3 * Q])
        design = sparselqr.solve(SYSTEMS, weights, R, worst_case=True, **COMMON)
        K = design.K
        for index, (a, q, plant) in enumerate(zip(STACK, weights, design.plants)):
            P = scipy.linalg.solve_continuous_lyapunov((a - B @ K).T, -q - K.T @ R @ K)
            assert_allclose(plant["cost"], np.trace(P))
            self.assertEqual(plant["id"], index)
        losses = [plant["loss_percent"] for plant in design.plants]
        self.assertEqual(design.worst_loss_percent, max(losses))

        stacked = sparselqr.solve(STACK, B, weights, R, worst_case=True, **COMMON)
        assert_array_equal(stacked.K, K)
        self.assertEqual(stacked.plants[2]["id"], "A[2]")
        tuples = [(a, B, q, R) for a, q in zip(STACK, weights)]
        assert_array_equal(sparselqr.solve(tuples, worst_case=True, **COMMON).K, K)

        checks = sparselqr.check(SYSTEMS, weights, R, gain=design, **COMMON)
        assert_allclose(checks.worst_loss_percent or 0, max(losses))
        self.assertEqual(len(checks[1].margins), 2)
        self.assertEqual(len(sparselqr.check(STACK, B, gain=K)), 3)

    def test_a_full_schedule_is_lqr(self) -> None:
        design = sparselqr.solve(SYSTEMS, Q, R, schedule=True, budget=4)
        self.assertIsNone(design.K)
        self.assertTrue(design.pattern.all())
        for a, gain in zip(STACK, design.gains):
            P = scipy.linalg.solve_continuous_are(a, B, Q, R)
            assert_allclose(gain, np.linalg.solve(R, B.T @ P), atol=1e-5)
        forms: list[Any] = [design, design.gains]
        for saved in forms:
            checks = sparselqr.check(SYSTEMS, Q, R, gain=saved, schedule=True)
            assert_array_equal([each.K for each in checks], design.gains)
        with self.assertRaisesRegex(sparselqr.Error, "each of 3 plants"):
            sparselqr.check(SYSTEMS[0], gain=design)
        with self.assertRaisesRegex(TypeError, "schedule"):
            sparselqr.solve(SYSTEMS[0], init=design)

    def test_path(self) -> None:
        chosen = sparselqr.path(SYSTEMS, Q, R, schedule=True, max_loss=20).chosen
        assert chosen
        self.assertLessEqual(chosen.loss_percent, 20)
        assert_array_equal(chosen.gains.any(axis=0), chosen.pattern != 0)

    def test_refusals(self) -> None:
        for several in ((SYSTEMS,), (STACK, B)):
            with self.assertRaisesRegex(sparselqr.Error, "common=True"):
                sparselqr.solve(*several, budget=3)
        with self.assertRaisesRegex(ValueError, "a stack of 3"):
            sparselqr.solve(SYSTEMS, np.stack([Q, Q]), **COMMON)
        with self.assertRaisesRegex(sparselqr.Error, r"1×2 for plants\[1\];"):
            sparselqr.solve([(A, B), (A, B[:, :1])], **COMMON)
        with self.assertRaisesRegex(sparselqr.Error, 'list_axis="first"'):
            sparselqr.solve(STACK[:2], B, **COMMON)
        design = sparselqr.solve(STACK[:2], B, list_axis="first", **COMMON)
        assert_array_equal(design.K, sparselqr.solve(SYSTEMS[:2], **COMMON).K)


class Limits(Case):
    def test_limits_are_met_and_checked(self) -> None:
        limits: dict[str, Any] = dict(min_decay=2, min_damping=0.8, min_margin=0.3)
        design = sparselqr.solve(SYSTEMS, Q, R, **limits, **COMMON)
        poles = np.linalg.eigvals(STACK - B @ design.K)
        self.assertLessEqual(poles.real.max(), -2)
        self.assertGreaterEqual((-poles.real / abs(poles)).min(), 0.8)
        self.assertGreaterEqual(min(design.disk_margin, design.lqr_disk_margin), 0.3)
        self.assertTrue(sparselqr.check(SYSTEMS, gain=design.K, **limits).meets_limits)
        with self.assertWarns(sparselqr.DesignWarning):
            checks = sparselqr.check(SYSTEMS, gain=design.K, min_decay=50)
        self.assertTrue(checks.stable and not checks.meets_limits)

    def test_lost_damping_has_a_warning_of_its_own(self) -> None:
        with warnings.catch_warnings(record=True) as caught:  # DesignWarning raises
            warnings.simplefilter("always", sparselqr.RobustnessWarning)
            sparselqr.solve(
                np.array([[0, 1], [-1, -0.3]]), [0, 1], R=0.3, gamma=0, mask=[1, 0]
            )
        self.assertIs(caught[0].category, sparselqr.RobustnessWarning)
        self.assertIn("min_damping=", str(caught[0].message))


class DelaysAndIntegrals(Case):
    def test_flags(self) -> None:
        options = dict(delay=0.1, link_delay=[0, 0.25], integrate=[0, "speed"])
        want = ["--delay=0.1", "--link-delay=0,0.25", "--integrate=1,speed"]
        self.assertEqual(flags(options), want)
        for bad in (-1, 0.5, True):
            self.assertRaisesRegex(TypeError, "from 0", flags, {"integrate": bad})

    def test_outputs_go_with_integrals(self) -> None:
        own = system(C=[[0.5, 1]], D=[[0, 0]], output_labels=["speed"], InputDelay=0.1)
        (plant,) = take_plants((own,), dict(integrate=0, Qi=2))
        got = [plant[name] for name in ("C", "output_names", "Qi", "InputDelay")]
        self.assertEqual(got, [[[0.5, 1]], ["speed"], 2, 0.1])
        self.assertRaisesRegex(TypeError, "integrate=", sparselqr.solve, own, Qi=2)
