import pkgutil
from pathlib import Path

import pytest

from luqr.experiments import derivation
from luqr.experiments.derivation import CHECKS, FAULTS, CheckFailed, LUCase, NotationCase, QRCase, failing, verify
from luqr.experiments.families import FAMILIES
from luqr.operators import dense


def test_the_map_is_complete():
    equations = [f"{section}.{k}" for section, last in enumerate((2, 9, 52, 32), 1) for k in range(1, last + 1)]
    assert sorted(e for check in CHECKS for e in check.equations) == sorted(equations) and len(equations) == 95
    assert all(pkgutil.resolve_name(f"luqr.{check.where}") for check in CHECKS)
    assert derivation.equation_map() in (Path(__file__).parents[1] / "docs/equations.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n", [2, 6])
def test_every_check_holds(family, n):
    cases = (NotationCase(n, 3), LUCase(family, n, 3), QRCase(family, n, 3))
    assert sum(len(verify(case).rows) for case in cases) == len(CHECKS)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_mistake_raises(fault):
    with pytest.raises(CheckFailed):
        verify((LUCase if "Y_" in fault else QRCase)(fault=fault))


@pytest.mark.parametrize(
    ("target", "wrong", "case", "equation"),
    [
        ("luqr.operators.qr.cut", lambda X, theta: dense.cut(X, 0), QRCase, "4.5"),
        ("luqr.operators.rowwise.cut", lambda X, theta: -dense.cut(X, theta), LUCase, "3.7"),
        ("luqr.operators.rowwise.times_upper", lambda X, T: X @ T.T, LUCase, "3.11"),
        ("luqr.bounds.theorem_3_2.root", lambda a, h: a, LUCase, "3.37"),
        ("luqr.bounds.theorem_4_2.b_tilde", lambda f, C: 0, QRCase, "4.24"),
    ],
)
def test_a_mistake_in_the_package_is_caught(monkeypatch, target, wrong, case, equation):
    monkeypatch.setattr(target, wrong)
    assert equation in failing(case())
