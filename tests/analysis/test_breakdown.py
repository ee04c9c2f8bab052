"""A breakdown is admissible, and really destroys the factorization."""

import numpy as np
import pytest

import luqr
from luqr.analysis.truth import true_change
from luqr.lab import models
from luqr.paper import families

WITHIN = [name for name in models.MODELS if name.endswith("within")]


def test_distances_to_no_factorization():
    lu = luqr.LU([[2.0, 1, 5], [1, 2, 7], [1, 1, 1]])
    assert luqr.breakdown(lu.normwise(0)).size == pytest.approx(1)
    assert luqr.breakdown(lu.componentwise(0)).size == pytest.approx(1 / 3)
    with pytest.raises(luqr.ZeroPivotError):
        true_change(lu._engine, [[-0.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 0]])


@pytest.mark.parametrize("name", [*WITHIN, "LU normwise", "QR normwise", "Cholesky normwise"])
def test_a_breakdown_is_admissible_and_real(name):
    for seed in range(8):
        bounds = models.model(name, families.matrix("graded", 5, seed, m=5 + seed % 2 * ("QR" in name)), seed)
        found = luqr.breakdown(b := bounds(1.0))
        assert max(x.limit for x in b if x.kind == "rigorous") <= found.size
        if found.vector is not None:
            dA, x, A = found.perturbation / (found.size * (1 + 1e-9)), found.vector, b.factorization.A
            assert (abs(dA) <= b.perturbations.stated).all() if name in WITHIN else np.linalg.norm(dA) <= 1
            image = (A + found.perturbation)[: len(x) if "LU" in name else None, : len(x)] @ x
            assert abs(x.conj() @ image if "Cholesky" in name else image).max() <= 1e-9 * abs(A).max() * max(
                abs(x) @ abs(x), abs(x).max()
            )
            assert luqr.worst_case(bounds(1.01 * found.size), list(b.exponents)[-1]).value == np.inf
