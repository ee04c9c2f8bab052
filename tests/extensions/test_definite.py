"""Boxes of symmetric matrices that are proved definite."""

import itertools

import numpy as np
import pytest

import luqr


def test_correlation_matrices_with_two_decimals():
    """With w off the diagonal, the box is definite if and only if w sᵀ(C + wI)⁻¹s < 1 for all signs s (after Rohn)."""
    rng = np.random.default_rng(0)
    halves = np.array(list(itertools.product((1.0, -1.0), repeat=10)))
    definite = proved = 0
    for _ in range(75):
        C = np.corrcoef(rng.standard_normal((20, 34))).round(2)
        M = 0.005 * np.linalg.inv(C + 0.005 * np.eye(20))
        first, last = (((halves @ X) * halves).sum(axis=1) for X in (M[:10, :10], M[10:, 10:]))
        is_definite = (first[:, None] + 2 * halves @ M[:10, 10:] @ halves.T + last).max() < 1
        is_proved = luqr.Cholesky(C).within(0.005 * (1 - np.eye(20))).full_rank
        assert is_definite or not is_proved
        definite, proved = definite + is_definite, proved + is_proved
    print(definite, proved)
    assert 26 < definite < 70 and proved >= definite * 24 / 26


@pytest.mark.parametrize("seed", range(30))
def test_no_vertex_of_a_box_called_definite_is_not(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 8))
    X, W, units = (
        rng.standard_normal((n, n + 1)),
        rng.random((n, n)) * (rng.random((n, n)) < 0.7),
        10 ** rng.uniform(-9, 9, n),
    )
    C, W = X @ X.T, W + W.T + 1e-3
    f = luqr.Cholesky(C * np.outer(units, units))
    size = next(size for size in 30 * 0.97 ** np.arange(999) if f.within(W * np.outer(units, units) * size).full_rank)
    vertices = [C - size * W * np.outer(s, s) for s in itertools.product((1, -1), repeat=n)]
    assert np.linalg.eigvalsh(vertices).min() > 0
    logdet = f.within(W * np.outer(units, units) * size).logdet
    assert (abs(np.linalg.slogdet(vertices)[1] + 2 * np.log(units).sum() - logdet.mid) <= logdet.rad).all()
