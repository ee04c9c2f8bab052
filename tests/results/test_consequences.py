"""Solutions whose right-hand side is complex, or moves with the parameters."""

import itertools

import numpy as np
import oracle
import pandas as pd
import pytest

import luqr

NAMES, RADII = ["large", "small"], pd.Series({"small": 0.01, "large": 10.0})
OVERLAPPING = [35060, 37268]  # rare seeds: a real y with complex parts, and of two discs neither holds the other
ZERO = np.zeros((2, 2))
Y_PARTS = pd.DataFrame([[0.0, 1], [1, 0]], NAMES[::-1])  # the large parameter moves the first entry


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (luqr.LU, {"radii": [10, 0.01], "B": pd.DataFrame(ZERO, columns=NAMES)}),
        (luqr.Cholesky, {"radii": RADII, "B": pd.DataFrame(ZERO, columns=NAMES)}),
        (luqr.QR, {"radii": RADII, "B": ZERO, "C": pd.DataFrame(ZERO, NAMES)}),
        (luqr.LU, {"radii": RADII[NAMES], "parts": [ZERO, ZERO]}),
        (luqr.LU, {"radii": RADII, "parts": dict.fromkeys(NAMES, ZERO)}),
        (luqr.LU, {"radii": RADII, "parts": pd.Series([ZERO, ZERO], NAMES)}),
        (luqr.SparseLU, {"radii": RADII, "parts": dict.fromkeys(NAMES, ZERO)}),
        (luqr.SparseCholesky, {"radii": RADII[NAMES], "B": ZERO}),
    ],
)
def test_the_parts_of_y_are_matched_with_the_parameters_by_label(kind, arguments):
    b = kind(np.eye(2)).varying(**arguments)
    x, in_order = b.solve([0, 0], parts=Y_PARTS), b.solve([0, 0], parts=np.eye(2))
    assert x.rad[0] >= 10 and np.array_equal(x.rad, in_order.rad)
    with pytest.raises(luqr.InputError, match="do not match"):
        b.solve([0, 0], parts=Y_PARTS.rename({"small": "tiny"}))


def test_labels_pair_each_radius_with_its_row_of_c():
    C = pd.DataFrame(np.eye(2), NAMES)
    b = luqr.LU(100 * np.eye(2)).varying(RADII, B=np.eye(2), C=C)
    np.testing.assert_allclose(np.diagonal(b.entrywise["U"]), [10, 0.01])


def test_the_results_of_an_answer_know_the_labels_of_the_parameters():
    (b,) = luqr.answer(np.eye(2), parts=dict.fromkeys(NAMES, ZERO), radii=RADII, only="lu").results.values()
    np.testing.assert_allclose(b.solve([0, 0], parts=Y_PARTS).rad, [10, 0.01])


def test_complex_parts_of_a_real_system():
    x = luqr.Cholesky([[1.0]]).varying(0.9, parts=[[[1.0]]]).solve([1.0], parts=[[1j]])
    assert all(abs((1 + 1j * p) / (1 + p) - x.mid[0]) <= x.rad[0] < 20 for p in np.linspace(-0.9, 0.9, 19))
    with pytest.raises(luqr.InputError, match="complex"):
        luqr.SparseCholesky([[1.0]]).varying(0.9, parts=[[[1.0]]]).solve([1.0], parts=[[1j]])


def noise(rng, shape, is_complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def share_used(seed):
    """The largest distance of a solution from the centre, over the radius. A, y and its parts may be complex."""
    rng = np.random.default_rng([seed, 8])
    of_A, of_y, of_parts = (bool(seed >> k & 1) for k in range(3))
    kind = (luqr.LU, luqr.QR, luqr.Cholesky)[seed // 8 % 3]
    model = ("varying", "varying", "within", "normwise")[seed // 24 % 4]
    n = int(rng.integers(1, 4))
    m = n + 2 * (kind is luqr.QR and rng.random() < 0.6)
    A, parts = noise(rng, (m, n), of_A) + 2 * np.eye(m, n), noise(rng, (2, m, n), of_A)
    if kind is luqr.Cholesky:
        A, parts = A @ A.conj().T, parts + parts.conj().mT
        A = (A + A.conj().T) / 2
    y, w = noise(rng, m, of_y) * 10 ** rng.uniform(-1, 1), rng.random(m) * rng.choice([0, 0.3])
    y_parts = noise(rng, (2, m), of_parts) * 10 ** rng.uniform(-1, 1) if model == "varying" else None
    F = kind(A)

    def bounds(size):
        return F.varying(size, parts) if model == "varying" else getattr(F, model)(size)

    size = next(s for s in 3 * 0.7 ** np.arange(60) if np.isfinite(bounds(s).solve(y, w, y_parts).rad).all())
    size *= rng.choice([1, 0.3, 1e-3])
    b, shares = bounds(size), []
    x = b.solve(y, w, y_parts)
    for p in 2 * list(itertools.product((-size, size), repeat=2)):
        if model == "varying":
            dA, dy = (oracle.exact(X[0]) * p[0] + oracle.exact(X[1]) * p[1] for X in (parts, y_parts))
        else:
            dA, dy = oracle.exact(b.perturbations.sample((m, n), rng, A.dtype)), 0
        B = oracle.exact(A) + dA
        z = oracle.exact(y) + dy + oracle.exact(w * (1 - 1e-15) * np.sign(noise(rng, m, x.mid.dtype.kind == "c")))
        truth = oracle.inverse(B.conj().T @ B) @ (B.conj().T @ z)
        shares += list(abs(truth - oracle.exact(x.mid)) / x.rad)
    return max(shares)


@pytest.mark.parametrize("cases", [96, pytest.param(4800, marks=pytest.mark.slow)])
def test_no_solution_leaves_its_disc(cases):
    assert 0.999 < max(map(share_used, [*range(cases), *OVERLAPPING])) <= 1


def test_that_search_notices_discs_that_are_cut_like_intervals(monkeypatch):
    monkeypatch.setattr("luqr.inputs.alike", lambda y, parts: (y, parts))
    assert min(map(share_used, OVERLAPPING)) > 1
