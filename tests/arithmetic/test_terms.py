"""Sums of terms of rank one."""

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import Upper


def test_the_box_around_terms_holds_each_kind():
    B, C, rest = MidRad(np.array([[1.0, 2, 4]])), MidRad(np.ones((3, 1))), Upper(np.full((1, 1), 8.0))
    for owner in ([0, 1, 2], [0, 1, 1], [0, 0, 0]):
        terms = Terms(B, C, np.array(owner), np.ones(3), rest)
        member = terms.member(np.ones(3))
        assert abs(terms).values[0, 0] >= 15 and abs(member).values[0, 0] >= 15


def test_a_congruence_keeps_the_signs_of_the_terms():
    B = MidRad(np.array([[1.0, 2], [0, 1]]))
    for signs in ([1, 1], [1, -1]):
        terms = Terms(B, B.T * np.array([signs]).T, np.zeros(2, int), np.ones(1), Upper(np.zeros((2, 2))))
        found = terms.congruent(B).member(np.ones(1))
        assert (abs(found.mid - B.mid.T @ (B.mid * signs) @ B.mid.T @ B.mid) <= found.rad).all()
