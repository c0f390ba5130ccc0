"""Tests of designs for several plants, limits, sensitivities, delays and integrals."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import scipy.linalg  # type: ignore[import]
from numpy.testing import assert_allclose, assert_array_equal
from test_forms import system
from test_sparselqr import A, AD, B, Case, Q, R

import sparselqr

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


class Sensitivity(Case):
    def test_it_is_the_gradient_and_is_saved(self) -> None:
        design = sparselqr.solve(A, B, Q, R, budget=3, sensitivity=True, out="d.npz")
        K = design.K
        P = scipy.linalg.solve_continuous_lyapunov((A - B @ K).T, -Q - K.T @ R @ K)
        L = scipy.linalg.solve_continuous_lyapunov(A - B @ K, -np.eye(2))
        want = dict(A=2 * P @ L, B=-2 * P @ L @ K.T, Q=L, R=K @ L @ K.T)
        self.assertEqual(design.sensitivity.keys(), want.keys())
        checked = sparselqr.check(A, B, Q, R, gain=design, sensitivity=True)
        with np.load("d.npz") as saved:
            for name, gradient in want.items():
                assert_allclose(checked.sensitivity[name].T, gradient.T)
                assert_array_equal(
                    saved["sensitivity_" + name], design.sensitivity[name]
                )

    def test_plants_of_different_sizes_are_padded(self) -> None:
        plants: Any = [dict(A=A, B=B, C=[[1, 0]]), dict(A=[[-1]], B=[[1, 1]], C=[[1]])]
        options: dict[str, Any] = dict(output_feedback=True, common=True, gamma=0.01)
        design = sparselqr.solve(plants, sensitivity=True, out="d.npz", **options)
        with np.load("d.npz") as saved:
            pages = saved["plant_sensitivity_A"]
        assert_array_equal(pages[:, :, 0], design.plants[0]["sensitivity"]["A"])
        small = design.plants[1]["sensitivity"]["A"].item()
        assert_array_equal(pages[:, :, 1], [[small, np.nan], [np.nan, np.nan]])


class DelaysAndIntegrals(Case):
    def test_a_system_s_delay_is_designed_for(self) -> None:
        late = system(A=AD, dt=0.1, InputDelay=1)
        design = sparselqr.solve(late, Q, R, budget=3)
        loop = np.block([[AD, B], [-design.K, np.zeros((2, 2))]])
        weight = scipy.linalg.block_diag(Q, R)
        P = scipy.linalg.solve_discrete_lyapunov(loop.T, weight)
        assert_allclose(design.cost, np.trace(P[:2, :2]))
        flagged = sparselqr.solve(AD, B, Q, R, dt=0.1, delay=0.1, budget=3)
        assert_array_equal(flagged.K, design.K)

        sparselqr.solve(late, Q, R, budget=3, init=design)  # without a warning
        assert_allclose(sparselqr.check(late, Q, R, gain=design).cost, design.cost)
        with self.assertWarnsRegex(sparselqr.DesignWarning, "InputDelay"):
            sparselqr.check(AD, B, Q, R, dt=0.1, gain=design)

    def test_a_delay_is_never_dropped(self) -> None:
        late = system(InputDelay=0.1)
        with self.assertRaisesRegex(sparselqr.Error, "with sample, or pass ignore="):
            sparselqr.solve(late, budget=3)
        with sparselqr.Network("general") as network:
            self.assertRaisesRegex(sparselqr.Error, "InputDelay", network.infer, late)
        with self.assertWarnsRegex(sparselqr.DesignWarning, "the plants differ"):
            design = sparselqr.solve([system(), late], sample=0.1, **COMMON)
        self.assertEqual(design.input_delay, [[0, 0], [0.1, 0.1]])
        prompt = system(InputDelay=0)
        design = sparselqr.solve([prompt, late], sample=0.1, **COMMON)
        self.assertNotIn("differ", str(design.warnings))
        with self.assertRaisesRegex(TypeError, "its keys are .*InputDelay"):
            sparselqr.solve([dict(A=A, B=B, delay=0.1)], **COMMON)

    def test_several_link_delays(self) -> None:
        options: dict[str, Any] = dict(sample=0.1, blocks=(1, 1), link_delay=[0, 0.25])
        design = sparselqr.solve(A, B, Q, R, gamma=0.01, worst_case=True, **options)
        self.assertEqual(design.plants[1]["id"], "link delay 0.25")
        checked = sparselqr.check(A, B, Q, R, gain=design, **options)
        assert_allclose(checked.worst_loss_percent, design.worst_loss_percent)

    def test_integrals_equal_the_plant_enlarged_by_hand(self) -> None:
        C = np.array([[1, 0], [0.5, 1]])
        a = np.block([[A, np.zeros((2, 1))], [C[1], 0]])
        b = np.vstack([B, [0, 0]])
        P = scipy.linalg.solve_continuous_are(a, b, scipy.linalg.block_diag(Q, 2), R)
        own = system(C=C, D=np.zeros((2, 2)), output_labels=["place", "v(1,2)"])
        for output in (["v(1,2)"], 2):
            options: dict[str, Any] = dict(integrate=output, Qi=2)
            design = sparselqr.solve(own, Q, R, method="lqr", **options)
            assert_allclose(design.K, np.linalg.solve(R, b.T @ P))
            self.assertTrue(sparselqr.check(own, Q, R, gain=design, **options).stable)
            sparselqr.solve(own, Q, R, gamma=0.1, init=design, **options)
        with self.assertRaisesRegex(sparselqr.Error, "from 1 to 2"):
            sparselqr.solve(own, integrate=0)
        self.assertRaisesRegex(TypeError, "rows", sparselqr.solve, own, integrate=True)
        self.assertRaisesRegex(TypeError, "integrate=", sparselqr.solve, own, Qi=2)
