"""The published bounds, against their formulas in mpmath and against real refactorizations.

The seeded searches of tests/analysis/test_search.py try to exceed them too, since they try every row of a result.
"""

import re
from pathlib import Path

import numpy as np
import oracle
import pytest

import luqr
from luqr.answers.citing import references
from luqr.arithmetic.arrays.upper import Upper
from luqr.lab import models, trials
from luqr.paper import families
from luqr.published import barrlund, sun_1992

ROOT = Path(__file__).parents[2]
PUBLISHED = re.compile("Barrlund|Sun 199|Chang–Stehlé R")
MODELS = [
    name for name in models.MODELS if re.fullmatch(r"(LU|QR|Cholesky)( complex)? (normwise|within|componentwise)", name)
]
mp = oracle.mp


def series(G):
    return G @ oracle.inverse(oracle.exact(np.eye(len(G))) - G)


def formulas(kind, A, delta, W):
    f, delta, W = (
        {"LU": oracle.lu, "QR": oracle.qr, "Cholesky": oracle.cholesky}[kind](oracle.exact(A)),
        mp.mpf(delta),
        oracle.exact(W),
    )
    if kind == "LU":
        L, U = f.values()
        t = oracle.two(oracle.inverse(L)) * oracle.two(oracle.inverse(U)) * delta
        N = series(abs(oracle.inverse(L)) @ W @ abs(oracle.inverse(U)))
        found = {f"Barrlund {name}": oracle.two(X) * t / (1 - t) for name, X in f.items()}
        return found, {"Sun 1992 L": abs(L) @ np.tril(N, -1), "Sun 1992 U": np.triu(N) @ abs(U)}
    R, R_inv, root = f["R"], oracle.inverse(f["R"]), mp.sqrt(2)
    F = W @ abs(R_inv)
    if kind == "QR":
        t, G = oracle.two(R_inv) * delta, abs(f["Q"]).T @ F + F.T @ abs(f["Q"]) + F.T @ F
        found = {"Sun 1991 R": root * oracle.two(R) * t / (1 - t), "Sun 1991 Q": (1 + root) * t / (1 - t)}
        found["Sun 1995 Q"] = -root * mp.log(1 - t)
    else:
        t, G = oracle.two(R_inv) ** 2 * delta, abs(R_inv).T @ F
        D = np.array([oracle.frobenius(row) for row in R])
        kappa = oracle.two(R / D[:, None]) * oracle.two(R_inv * D)
        found = {"Sun 1991 R": oracle.two(R) * t / (root * (1 - t))}
        found["Chang–Stehlé R"] = root * oracle.two(R_inv) * kappa * delta / (root - 1 + mp.sqrt(1 - 2 * t))
    return found, {"Sun 1992 R": np.triu(series(G)) @ abs(R)}


@pytest.mark.parametrize("share", [1e-200, 1e-3, 0.9])
@pytest.mark.parametrize("family", ["random", "graded", "kahan"])
@pytest.mark.parametrize("kind", ["LU", "QR", "Cholesky"])
def test_each_is_its_formula_rounded_up(kind, family, share):
    A = families.matrix(family, 4, m=6 if kind == "QR" else 4)
    A = A.T @ A if kind == "Cholesky" else A
    F, W = getattr(luqr, kind)(A), abs(A) + 0.1
    last = "U" if kind == "LU" else "R"
    delta = share * min(x.limit for x in F.normwise(1) if PUBLISHED.match(x.title))
    W *= share * F.within(W)[f"Sun 1992 {last}"].limit
    with mp.workdps(300):
        in_ball, in_box = formulas(kind, A, delta, W)
    wanted = [(F.normwise(delta)[title], value) for title, value in in_ball.items()]
    wanted += [(F.within(W)[title], oracle.frobenius(E)) for title, E in in_box.items()]
    for bound, value in wanted:
        assert value <= bound.value <= value * 1.0001 + 1e-20 * share and bound.kind == "rigorous", bound
    for title, E in in_box.items():
        assert (F.within(W).entrywise[title[-1]] <= E.astype(float) * 1.0001 + 1e-20 * share).all()


@pytest.mark.parametrize("cases", [6, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", MODELS)
def test_none_is_exceeded_and_none_is_below_the_best(name, cases):
    for seed in range(cases):
        rng = np.random.default_rng([seed, 36])
        _, bounds = trials._draw(name, rng, (2, 7))
        limit = rng.choice([x.limit for x in bounds(1.0) if PUBLISHED.match(x.title)])
        size = min(limit, 1e30) * rng.choice([1e-3, 0.5, 0.9, 0.999])
        b = bounds(size)
        for factor in b.exponents:
            best, worst = getattr(bounds(size), f"d{factor}"), luqr.worst_case(b, factor, steps=2, starts=1).value
            assert all(worst <= best <= x.value for x in b.rigorous(factor)), (name, seed)


def test_the_search_notices_a_published_bound_that_is_too_small(monkeypatch):
    true_change = sun_1992.change
    monkeypatch.setattr(sun_1992, "change", lambda *args: Upper(true_change(*args).values * 0.7))
    with pytest.raises(AssertionError, match="Sun1992"):
        trials.summary(["LU within"], 40)
    monkeypatch.setattr(barrlund, "stated", lambda *args, true=barrlund.stated, **on: true(*args, L=on["L"] * 0.5))
    with pytest.raises(AssertionError, match="Barrlund"):
        trials.summary(["LU normwise"], 100)


@pytest.mark.parametrize("share", [1e-300, 1e-13, 1e-11, 0.01, 0.5, 0.9, 0.999])
@pytest.mark.parametrize(("kind", "gain"), [(luqr.QR, 1.3), (luqr.Cholesky, 1.3)])
def test_our_bound_on_R_beats_suns(kind, gain, share):
    b = kind(np.eye(6)).normwise(share)
    assert luqr.worst_case(b, "R").value <= b["path R"].value <= b["Sun 1991 R"].value * (1 + 1e-12)
    assert share < 0.5 or gain * b["path R"].value < b["Sun 1991 R"].value


def test_the_bound_from_singular_values_is_nearly_attained():
    """A long vector of equal entries leaves the diagonal of R near 1, where the proof gives nothing away."""
    n, t = 400, 0.9
    shrunk = np.eye(n) - t / n
    for kind, R in ((luqr.QR, np.linalg.qr(shrunk)[1]), (luqr.Cholesky, np.linalg.cholesky(shrunk).T)):
        change = np.linalg.norm(R * np.sign(R.diagonal())[:, None] - np.eye(n))
        assert 0.97 < change / kind(np.eye(3)).normwise(t)["path R"].value < 1


def test_the_sources_are_named():
    b = luqr.QR([[3, 1], [4, 2]]).normwise(1e-3)
    assert {"Sun 1991", "Sun 1995", "luqr, after Sun 1995"} <= set(b.to_frame().source)
    assert re.findall(r"@\w+\{(\w+)", luqr.cite(b)) == ["changstehle2010", "liwei2014", "sun1991", "sun1995", "luqr"]
    assert "sun1992" in luqr.cite(luqr.answer([[4, 1], [1, 3]], digits=4)) and "sun" not in luqr.cite()
    assert not any(map(PUBLISHED.match, luqr.SignedCholesky([[1, 0], [0, -1]]).normwise(0.1).to_frame().title))
    with pytest.raises(luqr.InputError, match="cite takes"):
        luqr.cite("3.19")


def test_the_page_of_references_has_the_same_list():
    rows = (ROOT / "docs/references.md").read_text(encoding="utf-8").replace("ᴴ", "^H").splitlines()
    rows = [row for row in rows if row.startswith("| ")][2:]
    for row, entry in zip(rows, references().values(), strict=True):
        fields = dict(re.findall(r"(\w+) = \{(.*)\}", entry))
        assert fields.pop("author")[:2] in row
        assert all(re.sub("[{}$]", "", text).replace("--", "–") in row for text in fields.values()), row
    assert f"version: {luqr.__version__}" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
