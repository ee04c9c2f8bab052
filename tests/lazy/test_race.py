"""The race for the best bound leaves norms unfinished, and that changes no result."""

import itertools
from collections import Counter

import numpy as np
import pytest

import luqr
from luqr.arithmetic.brackets import lanczos, norm2
from luqr.lab import models
from luqr.paper import families


@pytest.fixture
def lanczos_steps(monkeypatch):
    """For each run of Lanczos, its steps; and whether it was finished."""
    runs, whole = [], lanczos.lanczos

    def counted(*args):
        runs.append(run := Counter())
        steps = whole(*args)
        while True:
            try:
                yield next(steps)
            except StopIteration as end:
                run["finished"] = 1
                return end.value
            run["steps"] += 1

    monkeypatch.setattr(norm2, "lanczos", counted)
    return runs


@pytest.mark.parametrize("name", ["LU relative", "LU normwise", "QR relative", "QR normwise", "QR componentwise"])
def test_only_the_leading_norm_of_the_winner_is_closed(lanczos_steps, name):
    b = models.model(name, families.matrix("random", 210))(1e-20)
    assert b.best("L" if "LU" in name else "R").value < np.inf
    assert sum(run["finished"] for run in lanczos_steps) <= 1
    assert all(run["finished"] or run["steps"] < 10 for run in lanczos_steps)


@pytest.mark.parametrize("name", ["LU relative", "QR relative", "QR componentwise", "Cholesky relative"])
def test_an_unfinished_norm_leaves_no_trace(name):
    A = families.matrix("graded", 64, d1=0.9, d2=1.1)
    fresh, used = (models.model(name, A)(1e-17) for _ in range(2))
    for factor in used.exponents:
        used.best(factor), used.limit(factor)
    assert [x.value for x in used] == [x.value for x in fresh]


def test_an_interrupted_norm_starts_again(monkeypatch):
    A, calls = families.matrix("random", 70), itertools.count()
    b, gap = luqr.LU(A, pivot=True).normwise(1e-12), lanczos._gap

    def interrupted(*args):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return gap(*args)

    monkeypatch.setattr(lanczos, "_gap", interrupted)
    with pytest.raises(KeyboardInterrupt):
        b.best("L")
    assert b.dL == luqr.LU(A, pivot=True).normwise(1e-12).dL


def test_no_norm_is_closed_once_the_elimination_has_failed(lanczos_steps):
    assert luqr.LU(families.matrix("random", 210)).relative(1e-3).dL == np.inf
    assert lanczos_steps and not any(run["finished"] for run in lanczos_steps)


@pytest.mark.parametrize("family", ["random", "dominant"])
@pytest.mark.parametrize("eps", [1e-12, 1e-5, 1e-3])
def test_the_bounds_of_theorem_3_2_are_above_the_floor_at_which_they_are_dropped(family, eps):
    for n in (2, 3, 6):
        b = luqr.LU(families.matrix(family, n)).componentwise(eps)
        assert b.dL == min(bound.value for bound in b.rigorous("L"))
        assert b.dU == min(bound.value for bound in b.rigorous("U"))
        if b["3.43"].applies:
            assert b["3.41"].value <= b["3.37"].value <= b["3.38"].value
            assert b["3.42"].value <= b["3.39"].value <= b["3.40"].value
