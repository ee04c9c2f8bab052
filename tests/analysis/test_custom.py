"""A factorization of the user's own, by differences."""

import re

import numpy as np
import pytest
import scipy.linalg

import luqr
from luqr.extensions.statements import root_theorem
from luqr.factorizations.theories import Choice
from luqr.paper import families


def qr(A):
    Q, R = np.linalg.qr(A)
    signs = np.sign(R.diagonal())
    return {"Q": Q * signs, "R": R * signs.conj()[:, None]}


def polar(A):
    return dict(zip("UH", scipy.linalg.polar(A), strict=True))


@pytest.mark.parametrize("scale", [1, 1e-100])
@pytest.mark.parametrize("family", ["random", "graded", "kahan", "hilbert"])
@pytest.mark.parametrize("m", [4, 6])
def test_it_gives_our_own_first_order_bounds_for_qr(family, m, scale):
    A = families.matrix(family, 4, m=m) * scale
    own, ours = luqr.Custom(A, qr), luqr.QR(A)
    parts = [np.triu(A), np.tril(A)]
    for ask in (lambda F: F.normwise(1e-9 * scale), lambda F: F.within(1e-9 * scale), lambda F: F.varying(1e-9, parts)):
        assert ask(own).first_order("R") == pytest.approx(ask(ours).first_order("R"), rel=1e-4)
    assert own.relative(1e-9).first_order("R") == pytest.approx(ours.relative(1e-9).first_order("R"), rel=1e-4)
    assert own.normwise(scale).first_order("Q") == pytest.approx(ours.normwise(scale).first_order("Q"), rel=1e-4)


@pytest.mark.parametrize("kappa", [1.5, 1e3, 1e7])
def test_the_condition_numbers_of_the_polar_factor(kappa):
    A = families.matrix("singular_values", 5, kappa=kappa)
    sigma = np.linalg.svd(A, compute_uv=False)
    found = [luqr.Custom(X, polar).normwise(1).first_order("U") for X in (A, A.astype(complex))]
    assert found == pytest.approx([2 / (sigma[-1] + sigma[-2]), 1 / sigma[-1]], rel=1e-3)


@pytest.mark.parametrize("size", [1e-15, 1e-6, 0.05])
@pytest.mark.parametrize("method", ["normwise", "relative"])
@pytest.mark.parametrize("turn", [1, np.exp(0.3j)])
def test_the_search_finds_what_ours_does(method, size, turn):
    A = families.matrix("dominant", 3) * turn
    worst = luqr.worst_case(getattr(luqr.Custom(A, qr), method)(size), "R")
    b = getattr(luqr.QR(A), method)(size)
    assert 0.97 * luqr.worst_case(b, "R").value < worst.value <= b.dR * 1.001 and "estimate" in repr(worst)
    is_inside = (
        np.linalg.norm(worst.perturbation) <= size if method == "normwise" else abs(worst.perturbation) <= size * abs(A)
    )
    assert np.all(is_inside)


def test_symmetric_perturbations():
    A = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]])
    own = luqr.Custom(A, lambda X: {"R": np.linalg.cholesky(X).T}, symmetric=True)
    assert own.normwise(1).first_order("R") == pytest.approx(luqr.Cholesky(A).normwise(1).first_order("R"), rel=1e-5)
    worst = luqr.worst_case(own.relative(1e-3), "R")
    assert np.array_equal(worst.perturbation, worst.perturbation.T) and worst.perturbation[0, 2] == 0
    assert "fails" in repr(luqr.worst_case(own.normwise(10), "R"))


def test_everything_is_labelled_an_estimate_and_a_factor_may_stand_still():
    def spoiling(X):
        found = {"P": np.eye(2), "sum": X.sum()}
        X[:] = 0
        return found

    own = luqr.Custom([[1, 2], [3, 4]], spoiling)
    b = own.within([[1, 0], [0, 2]])
    assert b.first_order("P") == 0 and b.first_order("sum") == pytest.approx(3) and own.factor("sum") == 10
    assert all("estimate" in repr(each) for each in (own, b, b.first_order("sum"), luqr.worst_case(b, "sum")))
    assert "rigorous" not in repr(b) + b._repr_html_() and own.within(0).first_order("sum") == 0


def raw_qr(A):
    return dict(zip("QR", np.linalg.qr(A), strict=True))


@pytest.mark.parametrize(
    "call",
    [
        lambda: luqr.Custom([[0, 1], [1, 1]], raw_qr),
        lambda: luqr.Custom(np.eye(3), raw_qr),
        lambda: luqr.Custom(np.eye(2), lambda A: {"V": np.linalg.svd(A)[2]}),
        lambda: luqr.Custom([[1.0]], lambda A: {"noise": np.random.default_rng().random(9)}),
        lambda: luqr.worst_case(luqr.Custom([[0.01, 1], [1, 1]], raw_qr).normwise(0.2), "R"),
        lambda: luqr.Custom([[1.0, 1]], lambda A: {"kink": abs(A[0, 0] - A[0, 1]) + 1}).normwise(1).first_order("kink"),
    ],
)
def test_a_function_that_jumps_is_refused(call):
    with pytest.raises(luqr.JumpError, match="jumps.*signs"):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: luqr.Custom(np.eye(2), np.linalg.qr), "dictionary"),
        (lambda: luqr.Custom(np.eye(2), "qr"), "function"),
        (lambda: luqr.Custom(np.eye(41), qr), "smaller"),
        (lambda: luqr.Custom(np.eye(2), lambda A: {"X": "text"}), "no number"),
        (lambda: luqr.Custom(-np.eye(2), lambda A: {"L": np.linalg.cholesky(A)}), "no factors"),
        (lambda: luqr.Custom(np.eye(2), qr).normwise(1).first_order("H"), "Choose from Q, R"),
        (lambda: luqr.breakdown(luqr.Custom(np.eye(2), qr).normwise(1)), "LU, QR or Cholesky"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(luqr.InputError, match=message):
        call()


def test_a_theorem_of_ones_own_is_never_called_proved():
    class Mine(luqr.Cholesky):
        def normwise(self, delta, certified=False):
            allowed = luqr.Cholesky(self.A).normwise(delta).perturbations
            choice = Choice(own=lambda q, size: root_theorem("R", size * 1e-9, q.norm_H_s))
            return self._bounds(allowed, certified, choice)

    with pytest.warns(luqr.AccuracyWarning, match="your own"):
        b = Mine([[4, 1], [1, 3]]).normwise(1e-6)
    assert set(b.to_frame().source) == {"yours"} and set(b.to_frame().kind) == {"unproved"} and not b.full_rank
    assert not re.search("rigorous|certified", repr(b) + repr(b.best("R")))
    with pytest.raises(luqr.NotProvedError, match="your own"):
        Mine([[4, 1], [1, 3]]).normwise(1e-6, certified=True)
