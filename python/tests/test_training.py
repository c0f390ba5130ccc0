"""Tests of dataset, train and evaluate."""

from __future__ import annotations

import json
import os
import pathlib
from typing import Any
from unittest import mock

import numpy as np
from test_sparselqr import AWKWARD, A, B, Case, Q, R, program

import sparselqr
from sparselqr import _commands

SAMPLING: dict[str, Any] = dict(samples=40, gamma=0.1)


class Training(Case):
    def test_from_arrays_to_a_network(self) -> None:
        data = sparselqr.dataset(A, B, Q, R, out=AWKWARD + ".npz", **SAMPLING)
        seed = 2**63 + 1
        unseen = sparselqr.dataset(A, B, Q, R, out="test.npz", seed=seed, **SAMPLING)
        self.assertEqual((data.samples, data.failures, data.warnings), (40, [], []))
        self.assertIn(f"seed {seed}", unseen.origin)

        trained = sparselqr.train(data, layers=3, steps=20, out=pathlib.Path("n.json"))
        scores = sparselqr.evaluate(trained, unseen, warm_start=True)
        printed = json.loads(program("eval", "n.json", "test.npz", "--json"))
        self.assertEqual((trained.layers, scores.nmse), (3, printed["nmse"]))
        self.assertIn("cold", scores.warm_start)
        with sparselqr.Network(trained) as network:
            got = network.infer(A, B, Q, R).K
        want, dense = (sparselqr.solve(A, B, Q, R, gamma=g).K for g in (0.1, 1e-9))
        self.assertLess(np.linalg.norm(got - want), np.linalg.norm(dense - want) / 2)
        with self.assertWarnsRegex(sparselqr.DesignWarning, "another seed"):
            sparselqr.evaluate(trained, data)

    def test_a_learned_start_goes_on_with_other_data(self) -> None:
        data = sparselqr.dataset(A, B, Q, R, out="first.npz", **SAMPLING)
        other = sparselqr.dataset(A, B, Q, R, out="other.npz", seed=2, **SAMPLING)
        first = sparselqr.train(data, start="learned", layers=0, out="first.json")
        # Only a learned start may have no layers, so this one has inherited it.
        second = sparselqr.train(other, from_=first, layers=0, out="second.json")
        self.assertEqual((first.layers, second.layers), (0, 0))
        with self.assertRaisesRegex(sparselqr.Error, 'start="learned"'):
            sparselqr.train(other, layers=0, out="third.json")

    def test_a_list_is_a_dataset(self) -> None:
        stack = np.stack([drift * A for drift in (1, 1.1, 1.2)])
        self.assertEqual(sparselqr.dataset(stack, B, out="stack.npz").samples, 3)
        listed = sparselqr.dataset([(a, B) for a in stack], out="list.npz")
        self.assertEqual(listed.samples, 3)

    def test_failures(self) -> None:
        with self.assertRaisesRegex(sparselqr.Error, "InputDelay"):
            sparselqr.dataset(A, B, InputDelay=0.1, out="late.npz")
        with self.assertRaisesRegex(sparselqr.Error, "absent.npz"):
            sparselqr.train("absent.npz", out="n.json")
        self.assertFalse(os.path.exists("late.npz") or os.path.exists("n.json"))
        with mock.patch.object(_commands, "follow", return_value=(3, "")):
            with self.assertRaisesRegex(sparselqr.NotConverged, "resume=True"):
                sparselqr.train("data.npz", out="n.json")
