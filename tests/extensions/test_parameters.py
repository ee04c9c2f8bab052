"""Matrices that depend on parameters, and the ball of the spectral norm."""

import itertools
import json
import pickle
from fractions import Fraction

import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.sparse
from exact_arithmetic import exactly

import luqr
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions import parameters
from luqr.solutions import parametric as parametric_solutions
from luqr.uncertainty.perturbations import noise

KINDS = {luqr.LU: oracle.lu, luqr.QR: oracle.qr, luqr.Cholesky: oracle.cholesky}


def springs(n):
    B = np.eye(n) - np.eye(n, k=1)
    return B @ B.T, B


def drawn(kind, seed, dtype=float, n=3):
    """Small integers, so that every vertex is exact: a part of rank one, a full one, and one with zeros."""
    rng = np.random.default_rng(seed)
    A, full, v = (np.round(3 * noise(shape, rng, dtype)) for shape in [(n, n), (n, n), (n, 1)])
    parts = [v @ v.conj().T, full, np.eye(n, k=1) + 0 * full]
    if kind is luqr.Cholesky:
        return A @ A.conj().T + np.eye(n), [X + X.conj().T for X in parts], rng
    return A + 20 * np.eye(n) * rng.choice([-1, 1], n), parts, rng


def vertices(count):
    return np.array(list(itertools.product((-1, 1), repeat=count)))


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kind", KINDS)
def test_small_radii_give_the_worst_vertex(kind, dtype):
    A, parts, _ = drawn(kind, 0, dtype)
    b = kind(A).varying(2.0**-24, parts)
    changes = [oracle.changes(KINDS[kind], A, np.tensordot(p, parts, 1) * 2.0**-24) for p in vertices(3)]
    for name in b.exponents.keys() - {"Q"}:
        worst = np.max([abs(change[name]) for change in changes], axis=0)
        ratio = 1.02 if dtype is float else np.pi / 2  # real parameters cannot align complex terms
        assert (worst <= b.entrywise[name] + 1e-90).all() and (b.entrywise[name] <= ratio * worst + 1e-12).all()
        assert "exact first order" in b[f"entrywise {name}"].remarks


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kind", KINDS)
def test_every_claim_holds_near_the_limit(kind, dtype, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(parameters, "_EXACT_WORK", 0)
        monkeypatch.setattr(parametric_solutions, "_SMALL", 0)
    bounded = 0
    for seed, share in enumerate((0.99, 0.9, 0.3, 0.01)):
        A, parts, rng = drawn(kind, seed, dtype)
        F, last = kind(A), "U" if kind is luqr.LU else "R"
        radius = share * F.varying(1, parts).limit(last)
        b, y, y_parts = F.varying(radius, parts), rng.standard_normal(3), rng.standard_normal((3, 3)) * (seed % 2)
        x, E = b.solve(y, 0.01, y_parts), b.entrywise[last]
        bounded += np.isfinite(x.rad).all()
        for p in radius * np.vstack([vertices(3), rng.uniform(-1, 1, (8, 3))]) * (1 - 1e-12):
            dA = np.tensordot(p, parts, 1)
            assert (abs(oracle.changes(KINDS[kind], A, dA)[last]) <= E + 1e-90).all()
            assert abs(np.linalg.slogdet(A + dA)[1] - b.logdet.mid) <= b.logdet.rad
            assert (abs(np.linalg.solve(A + dA, (y + p @ y_parts + 0.01 * vertices(3)).T).T - x.mid) <= x.rad).all()
    assert bounded >= 2


@pytest.mark.parametrize("n", [5, 10, 15])
def test_springs_stay_definite_up_to_99_percent(n):
    A, B = springs(n)
    b = luqr.Cholesky(A).varying(0.99, B=B)
    x = b.solve(np.eye(n)[-1])
    assert b.full_rank and b.dR < np.inf and 1 <= b.limit("R") < 1 / 0.99
    assert x.mid[-1] - x.rad[-1] <= n / 1.99 and n / 0.01 <= x.mid[-1] + x.rad[-1] < 1.001 * n / 0.01
    assert not luqr.Cholesky(A).varying(1, B=B).full_rank


def test_unequal_springs_have_one_gram_matrix():
    """A column whose length is at a power of two must not be balanced against its own adjoint."""
    for seed in range(20):
        v = np.random.default_rng(seed).standard_normal((7, 1))
        v /= np.linalg.norm(v)
        assert not luqr.Cholesky(np.eye(7)).varying(1.01, B=v).full_rank


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_over_parameters(kind):
    A, B = springs(4)
    b = kind(A).varying([0.01, 0.02, 0.001, 0], B=B)
    found, last = luqr.breakdown(b), list(b.exponents)[-1]
    most = 61 if kind is luqr.LU else 50.1  # the last pivot of LU may vanish
    assert found.kind == "rigorous" and b.limit(last) <= 50 <= found.size < most
    assert 0.8 * b.best(last).value < luqr.worst_case(b, last).value <= b.best(last).value
    assert b.influence(last).argmax() == 1 and b.influence(last)[3] == 0 and b.influence(last).sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", [luqr.LU, luqr.QR])
def test_each_form_of_the_parts_and_any_scale(kind):
    rng = np.random.default_rng(0)
    A, B, C = (rng.integers(-9, 10, shape) * 1.0 for shape in [(4, 4), (4, 2), (2, 4)])
    parts, y = [np.outer(b, c) for b, c in zip(B.T, C, strict=True)], np.ones(4)
    F = kind(A, pivot=True)
    expected = F.varying(1e-4, parts).solve(y)
    assert abs(np.linalg.solve(A + 1e-4 * sum(parts), y) - expected.mid).max() <= expected.rad.max()
    labelled = kind(pd.DataFrame(A, list("pqrs"), list("abcd")), pivot=True)
    for b in (
        F.varying([Fraction(1, 10**4)] * 2, B=B * 1e9, C=C / 1e9),
        F.varying(1e-4, map(scipy.sparse.csr_array, parts)),
        pickle.loads(pickle.dumps(F.varying(1e-4, np.array(parts)))),
        labelled.varying(1e-4, [pd.DataFrame(X, list("pqrs"), list("abcd"))[::-1] for X in parts]),
    ):
        assert b.solve(y).rad == pytest.approx(expected.rad, rel=0.01)
    for scale in (1e-280, 1e280):
        found = kind(A * scale, pivot=True).varying(1e-4 * scale, parts).solve(y * scale)
        assert found.rad == pytest.approx(expected.rad, rel=0.01)


def test_parameters_are_no_worse_than_the_box_around_them():
    F = luqr.LU(0.8 ** abs(np.subtract.outer(range(6), range(6))))
    assert F.varying(1e-6, [np.eye(6, k=k) for k in range(-5, 6)]).dU <= 1.001 * F.within(1e-6).dU


def test_least_squares_and_a_mirrored_matrix():
    A, part = np.array([[1.0, 0], [1, 1], [1, 3]]), np.array([[0.0, 1], [0, 1], [0, 1]])
    x = luqr.QR(A).varying(2**-7, [part]).solve([1, 2, 2], parts=[[1, 0, 0]])
    for p in (-(2**-7), 2**-7):
        B, y = exactly(A + p * part), exactly([[1 + p], [2], [2]])
        gaps = (B.transpose() * B).solve(B.transpose() * y) - exactly(x.mid[:, None])
        assert all(abs(gap) <= rad for gap, rad in zip(gaps.entries(), exactly([x.rad]).entries(), strict=True))
    assert not luqr.Cholesky([[1, 1], [1 + 2**-40, 1 + 2**-40]]).varying(0, [np.eye(2)]).full_rank


@pytest.mark.parametrize(("gap", "is_shared"), [(2.0**-52, True), (2.0**-42, False)])
def test_an_asymmetry_within_the_rounding_of_the_parts_is_not_worked_twice(gap, is_shared):
    S, B = springs(3)
    A = S + gap * np.eye(3, k=-1)
    b, plain = (luqr.Cholesky(X).varying(0.5, B=B) for X in (A, S))
    assert (b.problem.view is b.problem._view_of_given) == is_shared
    added = b.problem._view_of_given.terms.rest.values - plain.problem.terms.rest.values
    assert np.ldexp(added[1, 0], b.factorization._engine.exponent) >= gap
    assert plain.dR <= b.dR <= plain.dR * (1 + 1e-9)
    x = b.solve(np.ones(3))
    assert all((abs(np.linalg.solve(A + B * p / 2 @ B.T, np.ones(3)) - x.mid) <= x.rad).all() for p in vertices(3))


@pytest.mark.parametrize("n", [3, 210])
@pytest.mark.parametrize("dtype", [float, complex])
def test_a_gram_matrix_from_one_triangle(dtype, n):
    F = np.round(9 * noise((n, n + 1), np.random.default_rng(0), dtype))
    P = parameters._gram(MidRad(F, Upper(np.full(F.shape, 0.25))), Upper(np.full((1, 1), 2.0)))
    for member in (F, F + 0.25 * np.sign(F.real)):
        assert (abs(member @ member.conj().T + 2 * np.eye(n) - P.mid) <= P.rad).all()
    assert (P.rad <= (abs(F) + 0.3) @ (abs(F) + 0.3).T - abs(F) @ abs(F).T).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "either"),
        ({"parts": [np.eye(3)]}, "shape"),
        ({"parts": np.eye(2)}, "shape"),
        ({"parts": [np.eye(2) * np.nan]}, "finite"),
        ({"parts": [np.eye(2, k=1)]}, "Hermitian"),
        ({"parts": [np.eye(2) * 1j]}, "complex"),
        ({"parts": [np.eye(2)], "radii": [1, 2]}, "one for each"),
        ({"parts": [np.eye(2)], "radii": -1}, "abs"),
        ({"B": np.eye(3)}, "not 2 × 2"),
        ({"B": np.eye(2), "C": np.eye(2)}, "Leave C out"),
    ],
)
def test_bad_parts(given, message):
    with pytest.raises(luqr.InputError, match=message):
        luqr.Cholesky(np.eye(2)).varying(**{"radii": 0.1} | given)


def test_the_published_systems(matrices):
    most = {"Okumura 1%": 1.015, "Okumura 10%": 1.145, "C-XSC": 1.365, "one bar": 1.005, "bars 1%": 1.015, "5%": 1.045}
    for system in (each for each in json.loads((matrices / "systems.json").read_bytes()) if "Ak" in each):
        parts, y_parts, p, hull = (np.array(system[key]) for key in ("Ak", "bk", "p", "hull"))
        A, y = system["A0"] + np.tensordot(p.mean(1), parts, 1), system["b0"] + p.mean(1) @ y_parts
        x = luqr.Cholesky(A).varying(np.ptp(p, axis=1) / 2, parts).solve(y, parts=y_parts)
        assert (abs(hull.T - x.mid) <= x.rad + 1e-12 * abs(hull).max()).all()
        assert all(2 * x.rad.sum() / np.ptp(hull, axis=1).sum() < most[key] for key in most if key in system["name"])


def test_the_command_line(run, tmp_path):
    A, B = springs(10)
    np.savez(path := tmp_path / "chain.npz", A=A, **{f"K{k}": np.outer(v, v) for k, v in enumerate(B.T, 1)})
    np.savetxt(load := tmp_path / "y.txt", np.eye(10)[-1])
    command = ["bounds", path, "--name", "A", "--rhs", load, "--brief"]
    assert "entries as independent" in run(*command, "--relative", "0.05")[1]
    out = run(*command, "--parts", path, "--radii", "0.05")[1]
    assert "Proved not singular" in out and "'K9', 'K10'" in out and "x10 = 10.025 ± 0.502" in out
    assert run(*command, "--parts", path)[0] == run(*command, "--parts", path, "--radii", "1,2")[0] == 2
    assert json.loads(run(*command[:-1], "--parts", path, "--radii", "2", "--json")[1])["singular"] == "not excluded"


@pytest.mark.parametrize("kind", KINDS)
def test_the_spectral_ball(kind):
    b = kind(np.eye(9)).normwise(0.1, norm=2)
    last = list(b.exponents)[-1]
    change = 1 - 0.9 ** (0.5 if kind is luqr.Cholesky else 1)  # of ΔA = −0.1 I
    assert b.logdet.rad >= -9 * np.log(0.9) and b.full_rank and b.first_order(last) >= 2.9 * change
    assert 2.99 * change <= luqr.worst_case(b, last).value <= b.best(last).value < np.inf
    assert change <= b.best(last, "2").value <= b.best(last).value
    assert (b.solve(np.ones(9)).rad >= 0.3).all()


def test_the_spectral_norm_of_a_factor():
    b = luqr.LU(np.eye(9)).relative(0.01)
    assert 0.01 <= b.best("U", "2").value < 0.0101 < b.dU and all(bound.norm != "2" for bound in b)


def test_schur_complements_raise_the_limit_of_lu():
    b = luqr.LU(np.random.default_rng(0).standard_normal((12, 12)) + 12 * np.eye(12)).normwise(1e-9)
    assert 1.4 * b["3.22"].limit < b["Schur U"].limit <= luqr.breakdown(b).size


def test_parts_that_differ_only_in_a_tiny_entry_share_no_bound():
    """That entry is too small to be a term of its own, and it is divided by a tiny pivot."""
    A, first = np.diag([1, 1e-16, 1]), np.diag([1.0, 0, 0])
    second = first + 5e-15 * np.eye(3, k=-1) * [0, 1, 0]
    lu = luqr.LU(A)
    assert lu.varying(1e-3, [first]).dL == 0
    assert 0.05 <= lu.varying(1e-3, [second]).dL < 0.0501


@pytest.mark.parametrize("kind", [luqr.LU, luqr.QR, luqr.Cholesky])
def test_no_result_depends_on_the_sets_that_were_asked_before(kind):
    rng = np.random.default_rng(0)
    B = rng.standard_normal((5, 5))
    A = B @ B.T + np.eye(5)
    halves = [np.diag([1.0, 0, 0, 0, 0]), np.diag([0, 0.5, 0, 0, 0])]
    questions = [
        lambda F: F.normwise(1e-3, norm=2),
        lambda F: F.normwise(1e-3),
        lambda F: F.relative(1e-4),
        lambda F: F.within(1e-4 * abs(A)),
        lambda F: F.within(halves[0]),
        lambda F: F.componentwise(eps=1e-4),
        lambda F: F.varying(1e-3, halves[:1]),
        lambda F: F.varying(1e-3, [halves[0] + 1e-15 * halves[1]]),
        lambda F: F.varying(1e-3, [sum(halves)]),
        lambda F: F.varying(1e-3, halves),
    ]

    def numbers(b):
        least = [b.best(factor, norm).value for factor in b.exponents for norm in "FM"]
        return least, [bound.value for bound in b]

    fresh = [numbers(ask(kind(A))) for ask in questions]
    for step in (1, -1):
        used = kind(A)
        assert [numbers(ask(used)) for ask in questions[::step]] == fresh[::step]
