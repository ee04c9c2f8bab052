"""The import paths of earlier releases, served from where their names are now."""

import runpy
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _into(old: str, new: str, modules: str) -> dict[str, str]:
    return {f"{old}.{module}": f"{new}.{module}" for module in modules.split()}


# For each old module under luqr, the modules in which its names are looked up.
MOVED = {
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


def forward(namespace: dict[str, Any], old: str) -> None:
    """Make a module look its names up in their new places, or run the new module if it is the program."""
    places = [f"luqr.{place}" for place in MOVED[old].split()]
    if namespace["__name__"] == "__main__":
        runpy.run_module(places[0], run_name="__main__")

    def look_up(name: str) -> Any:
        if f"{old}.{name}" in MOVED:
            return import_module(f"luqr.{old}.{name}")
        for module in map(import_module, places):
            if hasattr(module, name) and not name.startswith("__"):
                return getattr(module, name)
        raise AttributeError(f"module 'luqr.{old}' has no attribute {name!r}")

    public = [name for place in places for name in dir(import_module(place)) if not name.startswith("_")]
    namespace.update(__getattr__=look_up, __all__=public)


class _Finder(MetaPathFinder, InspectLoader):
    def find_spec(self, fullname: str, path: Any = None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, old = fullname.partition(".")
        if package != "luqr" or old not in MOVED:
            return None
        return ModuleSpec(fullname, self, is_package=any(name.startswith(f"{old}.") for name in MOVED))

    def get_source(self, fullname: str) -> str:
        return f"import {__name__}\n{__name__}.forward(globals(), {fullname.partition('.')[2]!r})"


def install() -> None:
    """Serve the old paths."""
    sys.meta_path.insert(0, _Finder())


# What "Adding a factorization" used in release 9ab8fa3, in today's terms.


def normwise(delta: float) -> Any:
    """`perturbations.FrobeniusBall`."""
    return import_module("luqr.perturbations").FrobeniusBall(delta)


def spectral(build: Callable[..., Any]) -> Callable[..., Any]:
    """`Quantities.two`."""
    return lambda q, *args: q.two("M", lambda f: build(f, *args), build, *args)


def norm(f: Any, X: Any, kind: str = "F") -> Any:
    """`Arithmetic.norm`."""
    return f.arithmetic.norm(X, kind)


def zero() -> int:
    """The coefficient of a term that is absent."""
    return 0


def root_theory(factor: str, a: str, a1: Any, a2: Any, h: Any, size: Any, h_text: str = "h") -> Any:
    """`theorems.majorant.root_theorem`."""
    from luqr.theorems.formula import real
    from luqr.theorems.majorant import root_theorem

    return root_theorem(factor, (a1() * size).called(a), real(h()).called(h_text), a2() * size**2)
