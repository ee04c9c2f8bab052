"""The import paths of earlier releases, served from where their names are now."""

import runpy
import sys
from collections.abc import Callable, Hashable, Sequence
from importlib import import_module
from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

from luqr.arithmetic.arrays.balls import Ball
from luqr.arithmetic.arrays.upper import roundings
from luqr.arithmetic.dense import Array
from luqr.arithmetic.kinds.interface import Linear
from luqr.extensions.statements import root_theorem
from luqr.lazy import Quantities, Real, Theorem, real
from luqr.operators.factors import Factors
from luqr.perturbations import FrobeniusBall


def _into(old: str, new: str, modules: str) -> dict[str, str]:
    return {f"{old}.{module}": f"{new}.{module}" for module in modules.split()}


# For each old module under luqr, the modules in which its names are looked up.
_MOVED_AFTER_B9342B8 = {
    **_into("arithmetic", "arithmetic.arrays", "balls entries residual"),
    **_into("arithmetic", "arithmetic.kernels", "blas pieces tiles"),
    **_into("arithmetic", "arithmetic.kinds", "arb doubles interface proved"),
    "arithmetic.certified": "arithmetic.brackets.certified arithmetic.brackets.policy",
    "arithmetic.kernel": "arithmetic.kernels.compiled_sweep",
    "arithmetic.midrad": "arithmetic.arrays.midrad arithmetic.arrays.envelope",
    "arithmetic.norms": "arithmetic.brackets.norm2 arithmetic.brackets.lanczos arithmetic.brackets.policy",
    "arithmetic.upper": "arithmetic.arrays.upper arithmetic.arrays.series _released",
    **_into("theorems", "extensions", "box cholesky consequences elimination entrywise others path"),
    **_into("theorems", "extensions", "sharper_lu sharper_qr solutions"),
    "theorems.formula": "lazy.formula lazy.race",
    "theorems.majorant": "theorems.root extensions.statements",
    "theorems.quantities": "lazy.quantities theorems.norms",
    "theorems.statement": "lazy.statement extensions.statements",
    "theorems.weights": "inputs.weights",
}
_MOVED_AFTER_9AB8FA3 = {
    "bounds": "theorems",
    "bounds.perturbations": "perturbations _released",
    "bounds.quantities": "theorems.quantities arithmetic.dense arithmetic.interface _released",
    "bounds.result": "results errors",
    "bounds.rows": "theorems.statement _released",
    **_into("bounds", "theorems", "earlier_lu earlier_qr majorant scalings weights"),
    **_into("bounds", "theorems", "theorem_3_1 theorem_3_2 theorem_4_1 theorem_4_2"),
    "experiments": "lab",
    "experiments.paper": "paper",
    "experiments.grid": "grid",
    "experiments.truth": "analysis.truth arithmetic.dense",
    "experiments.answer": "analysis.answer analysis.digits analysis.wording",
    **_into("experiments", "analysis", "question search"),
    **_into("experiments", "paper", "families tables"),
    **_into("experiments", "lab", "benchmark cost derivation execute explorer models optimal output plots"),
    **_into("experiments", "lab", "report rounding tightness trials"),
    **_into("experiments.derivation", "lab.derivation", "cases harness notation"),
    **_into("experiments.derivation", "lab.derivation", "lu_normwise lu_rounding qr_normwise qr_rounding"),
    **_into("experiments.grid", "grid", "point provenance runner spec store summary"),
    **_into("experiments.plots", "lab.plots", "charts examples matrices style theory"),
    "factorizations.checks": "inputs",
    "factorizations.elimination": "arithmetic.elimination",
    **_into("operators", "arithmetic", "balls certified dense kernel norms sweep"),
}
MOVED = _MOVED_AFTER_9AB8FA3 | _MOVED_AFTER_B9342B8


def forward(namespace: dict[str, object], old: str) -> None:
    """Make a module look its names up in their new places, or run the new module if it is the program."""
    places = [f"luqr.{place}" for place in MOVED[old].split()]
    if namespace["__name__"] == "__main__":
        runpy.run_module(places[0], run_name="__main__")

    def look_up(name: str) -> object:
        if f"{old}.{name}" in MOVED:
            return import_module(f"luqr.{old}.{name}")
        for module in map(import_module, places):
            if hasattr(module, name) and not name.startswith("__"):
                return getattr(module, name)
        raise AttributeError(f"module 'luqr.{old}' has no attribute {name!r}")

    modules = list(map(import_module, places))
    public = [name for module in modules for name in dir(module) if not name.startswith("_")]
    namespace.update(__getattr__=look_up, __dir__=lambda: public, __all__=public)


class _Finder(MetaPathFinder, InspectLoader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = fullname.partition(".")
        if package != "luqr" or old not in MOVED:
            return None
        return ModuleSpec(fullname, self, is_package=any(name.startswith(f"{old}.") for name in MOVED))

    def get_source(self, fullname: str) -> str:
        return f"import {__name__}\n{__name__}.forward(globals(), {fullname.partition('.')[2]!r})"


def install() -> None:
    """Serve the old paths."""
    sys.meta_path.insert(0, _Finder())


gamma = roundings  # its name in `arithmetic.upper` of release b9342b8

# What "Adding a factorization" used in release 9ab8fa3, in today's terms.


def normwise(delta: float) -> FrobeniusBall:
    """`perturbations.FrobeniusBall`."""
    return FrobeniusBall(delta)


def spectral(build: Callable[..., Linear]) -> Callable[..., Real]:
    """`Quantities.two`."""

    def two(q: Quantities[Factors], *args: Hashable) -> Real:
        return q.two("M", lambda f: build(f, *args), build, *args)

    return two


def norm(f: Quantities[Factors], X: Array, kind: str = "F") -> Ball:
    """`Arithmetic.norm`."""
    return f.arithmetic.norm(X, kind)


def zero() -> int:
    """The coefficient of a term that is absent."""
    return 0


Coefficient = Callable[[], Real | float]


def root_theory(
    factor: str, a: str, a1: Coefficient, a2: Coefficient, h: Coefficient, size: Real, h_text: str = "h"
) -> Theorem:
    """`extensions.statements.root_theorem`."""
    return root_theorem(factor, (a1() * size).called(a), real(h()).called(h_text), a2() * size**2)
