"""The controls of notebook 14, and the picture that they drive."""

import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from luqr import display
from luqr.analysis.search import worst_case
from luqr.errors import AccuracyWarning, NoFactorizationError
from luqr.lab import output
from luqr.lab.models import THEOREMS, Model, model
from luqr.lab.plots import matrices, style
from luqr.lab.tightness import BOUNDS
from luqr.paper import families

CHOICES = {f"{THEOREMS[theorem]}: {factor}": (theorem, factor) for theorem in BOUNDS for factor in BOUNDS[theorem]}


@lru_cache(maxsize=32)
def _problem(family: str, n: int, d1: float, d2: float, theorem: str, seed: int) -> Model:
    A = families.graded(families.matrix(family, n, seed), d1, d2)
    return lru_cache(maxsize=64)(model(THEOREMS[theorem], A, seed))


def view(
    family: str = "random",
    n: int = 8,
    d1: float = 1.0,
    d2: float = 1.0,
    choice: str = "LU normwise: L",
    size: float = 1e-6,
    seed: int = 0,
) -> tuple[display.Page, style.Picture]:
    """The bounds at one size beside the worst case found, and a picture of their range and of the entries."""
    theorem, factor = CHOICES[choice]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the page shows it
        bounds = _problem(family, n, d1, d2, theorem, seed)
        b, (sharp, _, first, earlier) = bounds(size), BOUNDS[theorem][factor]
        own = b[f"path {factor}" if theorem == "4.1" else f"entrywise {factor}"]
        shown, worst = [b[sharp], b[earlier], own, b[first]], worst_case(b, factor, steps=1, starts=1).value
        low = min([size, *(x.limit for x in shown if x.limit)]) / 100
        curves = []
        for x in shown:
            sizes = np.append(np.geomspace(low, (top := min(max(x.limit, low), 1e3)) / 2, 5), [0.8 * top, 0.97 * top])
            curves.append((sizes, [bounds(s)[x.name].value / s for s in sizes]))
    symbol, labels = b.perturbations.symbol, [f"({x.title}) {x.source}, {x.kind}" for x in shown]
    with style.figure(2, height=3.1, width_ratios=(3, 2)) as (fig, (left, right)):
        for k, (label, (sizes, slopes)) in enumerate(zip(labels, curves, strict=True) if worst else ()):
            look = style.bound(label, k) | {"linewidth": 3.4 - 0.8 * k}  # lines that coincide stay visible
            left.plot(np.log10(sizes), np.log10(slopes), label=label, markevery=[-1], ms=6, **look)
        if worst:
            left.axvline(math.log10(size), color="#999999")
        else:
            left.text(0.5, 0.5, f"this perturbation cannot move {factor}", ha="center", transform=left.transAxes)
        if 0 < worst < math.inf:
            left.plot(
                math.log10(size), math.log10(worst / size), "*", color=style.WORST, ms=12, label="worst case found"
            )
        left.set(
            xlabel=f"log₁₀ {symbol}",
            ylabel=f"log₁₀ (bound / {symbol})",
            title="Each line ends where its condition does",
        )
        matrices.draw_digits(right, matrices.shown_digits(b, factor), factor)
        style.legend(fig, left, columns=3)
        fig.suptitle(f"{choice}, {family}, n = {n}")
    rows = [
        [label, display.up(x.value), output.text(x.value / worst) if x.applies and worst else "", display.down(x.limit)]
        for label, x in zip(labels, shown, strict=True)
    ]
    title = f"Worst ‖Δ{factor}‖_F found at {symbol} = {size:.3g}: {display.down(worst)}"
    return display.Page(
        title, ["bound", "value", "over the worst case", f"for {symbol} <"], rows, [b.warning] if b.warning else []
    ), fig


def explorer(family: str = "random", n: int = 8, seed: int = 0) -> Any:
    """The widget. Its `controls` are the keyword arguments of `view`."""
    import ipywidgets as w
    from IPython.display import Markdown
    from IPython.display import display as show

    slider: dict[str, Any] = {
        "continuous_update": False,
        "style": {"description_width": "110px"},
        "layout": {"width": "320px"},
    }
    controls = {
        "family": w.Dropdown(options=families.FAMILIES, value=family, description="family", style=slider["style"]),
        "choice": w.Dropdown(options=list(CHOICES), description="model", style=slider["style"]),
        "n": w.IntSlider(n, min=2, max=max(30, n), description="n", **slider),
        "size": w.FloatLogSlider(
            1e-6, min=-16, max=0, step=0.25, description="size δ or ε", readout_format=".1e", **slider
        ),
        "d1": w.FloatSlider(1, min=0.2, max=3, step=0.1, description="row scaling", **slider),
        "d2": w.FloatSlider(1, min=0.2, max=3, step=0.1, description="column scaling", **slider),
    }
    text = w.HTML()
    shown: list[list[Any]] = []

    def outputs() -> list[Any]:
        try:
            page, fig = view(**{name: control.value for name, control in controls.items()}, seed=seed)
        except NoFactorizationError:
            advice = "In double precision this matrix is rank deficient. Lower n, or bring the scalings nearer to 1."
            page, fig = display.Page(advice, [], []), None
        text.value = page.html()
        return [page, fig or Markdown("")]

    def update(_: Any = None) -> None:
        for k, item in enumerate(outputs()):
            for handles in shown:
                handles[k].update(item)

    for control in controls.values():
        control.observe(update, "value")

    class Explorer(w.HBox):
        def __repr__(self) -> str:
            return "The controls appear here when this notebook runs in JupyterLab (make lab)."

        def _ipython_display_(self) -> None:
            """The table and the picture are ordinary outputs, so they outlive the kernel."""
            show(self._repr_mimebundle_(), raw=True)
            shown.append([show(item, display_id=True) for item in outputs()])

    box = Explorer(list(controls.values()), layout={"flex_flow": "row wrap"})
    box.controls, box.text = controls, text
    return box
