"""The controls of notebook 14, and the picture that they drive."""

import math
import warnings
from functools import lru_cache
from html import escape
from typing import Any

import numpy as np

from luqr import display
from luqr.analysis.digits import entry_digits
from luqr.analysis.search import worst_case
from luqr.errors import AccuracyWarning, InputError
from luqr.lab import output
from luqr.lab.models import THEOREMS, Model, model
from luqr.lab.plots import matrices, style
from luqr.lab.tightness import BOUNDS
from luqr.paper import families
from luqr.theorems.statement import PROJECT

CHOICES = {f"{THEOREMS[theorem]}: {factor}": (theorem, factor) for theorem in BOUNDS for factor in BOUNDS[theorem]}


@lru_cache(maxsize=32)
def _problem(family: str, n: int, d1: float, d2: float, theorem: str, seed: int) -> Model:
    A = families.graded(families.matrix(family, n, seed, d1=1, d2=1), d1, d2)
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
        own = max((x for x in b.rigorous(factor) if x.source == PROJECT), key=lambda x: x.limit)
        shown, worst = [b[sharp], b[earlier], own, b[first]], worst_case(b, factor, steps=1, starts=1).value
        low = min(size, *(x.limit for x in shown if x.limit)) / 100
        curves = []
        for x in shown:
            sizes = np.append(np.geomspace(low, (top := max(x.limit, low)) / 2, 5), [0.8 * top, 0.97 * top])
            curves.append((sizes, [bounds(s)[x.name].value / s for s in sizes]))
    symbol, labels = b.perturbations.symbol, [f"({x.title}) {x.source}, {x.kind}" for x in shown]
    with style.figure(2, height=3.1, width_ratios=(3, 2)) as (fig, (left, right)):
        for k, (label, curve) in enumerate(zip(labels, curves, strict=True)):
            left.plot(*np.log10(curve), label=label, markevery=[-1], **style.line(k))
        left.axvline(math.log10(size), color="#999999")
        if 0 < worst < math.inf:
            left.plot(math.log10(size), math.log10(worst / size), "*", color="#CC79A7", ms=12, label="worst case found")
        left.set(
            xlabel=f"log₁₀ {symbol}",
            ylabel=f"log₁₀ (bound / {symbol})",
            title="Each line ends where its condition does",
        )
        matrices.draw_digits(right, entry_digits(b, factor), factor)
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
    text, picture = w.HTML(), w.Image(format="png", layout={"max_width": "864px", "width": "100%"})

    def update(_: Any = None) -> None:
        try:
            page, fig = view(**{name: control.value for name, control in controls.items()}, seed=seed)
        except InputError as error:
            text.value, picture.layout.display = f"<b>{escape(str(error))}</b>", "none"
            return
        text.value = f'<div class="jp-RenderedHTMLCommon" style="line-height:1.3">{page.html()}</div>'
        picture.value, picture.layout.display = fig.encoded(dpi=90), ""

    for control in controls.values():
        control.observe(update, "value")
    update()

    class Explorer(w.VBox):
        def __repr__(self) -> str:
            return "The controls appear here when this notebook runs in JupyterLab (make lab)."

    box = Explorer([w.HBox(list(controls.values()), layout={"flex_flow": "row wrap"}), text, picture])
    box.controls, box.text = controls, text
    return box
