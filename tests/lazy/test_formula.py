"""Formulas, names, errors and sets of perturbations, as values."""

import pickle

import numpy as np
import pytest

import luqr
from luqr.paper import families
from luqr.support.errors import NeedsPivotingError

A = families.matrix("random", 4)


def test_the_formula_shown_is_the_one_computed():
    b = luqr.LU(A).componentwise(1e-8)
    assert b["3.37"].formula == "2aε / (1 − cε + √((1 − cε)² − 4a‖|Y_U|‖₂ ε))"
    assert b["3.36"].text == "|c|ε < 1 and 4a‖|Y_U|‖₂ ε < (1 − cε)²"


def test_a_limit_is_the_last_size_that_is_admitted():
    lu = luqr.LU(A)
    limit = lu.componentwise(0)["3.36"].limit
    assert lu.componentwise(limit)["3.36"].applies and not lu.componentwise(np.nextafter(limit, 1))["3.36"].applies


def test_titles_are_shown_and_both_names_are_keys():
    b = luqr.QR(A).relative(1e-8)
    assert b["ellipsoid R"] is b["D"] and b["entrywise R"] is b["CE.R"]
    assert "ellipsoid R" in repr(b) and "CE.R" not in repr(b) and "N.R" not in repr(b)


def test_errors_differ_by_type():
    with pytest.raises(NeedsPivotingError) as early:
        luqr.LU([[0, 1], [1, 1]])
    with pytest.raises(luqr.ZeroPivotError) as last:
        luqr.LU([[1, 1], [1, 1]])
    assert (early.value.index, last.value.index) == (0, 1) and not isinstance(last.value, NeedsPivotingError)
    assert str(pickle.loads(pickle.dumps(early.value))) == str(early.value)


def test_a_sample_lies_on_the_boundary_of_its_set():
    rng, lu = np.random.default_rng(0), luqr.LU(A)
    box = pickle.loads(pickle.dumps(lu.relative(2).perturbations))
    np.testing.assert_allclose(abs(box.sample(A.shape, rng)), 2 * abs(A))
    assert np.linalg.norm(lu.normwise(6).perturbations.sample(A.shape, rng)) == pytest.approx(6)


def test_reading_the_loss_leaves_the_factors_alone():
    first, second = luqr.LU(A), luqr.LU(A)
    before = repr(first._engine.scaled_factors.arrays)
    assert 0 < first._engine.loss < 1e-9 and repr(first._engine.scaled_factors.arrays) == before
    assert first.relative(1e-8).dU == second.relative(1e-8).dU
