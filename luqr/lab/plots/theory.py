"""Pictures of the proofs: the majorant, and the fixed-point iteration."""

import numpy as np

from luqr.arithmetic.arrays.balls import ball
from luqr.lab.plots import style
from luqr.results import Interval
from luqr.theorems.root import root


def majorant(h: float, first_terms: dict[str, float], title: str) -> style.Picture:
    """The parabola a + hρ² against ρ for several a, and its two roots as a grows."""
    edge = 1 / (4 * h)
    with style.figure(2, height=3.2) as (fig, (left, right)):
        rho = np.linspace(0, 1.05 / h, 200)
        left.plot(rho, rho, color="#999999", label="ρ")
        for k, (label, a) in enumerate(first_terms.items()):
            left.plot(rho, a + h * rho**2, label=label, markevery=40, **style.line(k))
        left.set(xlabel="ρ", ylabel="majorant a + hρ²", title="A bound is where it first meets the diagonal")
        left.legend()
        left.locator_params(nbins=5)
        terms = edge * (1 - np.linspace(1, 0, 100) ** 2)
        smaller = np.array([float(root(ball(a), ball(h))) for a in terms])
        for k, (label, y) in enumerate(
            {"smaller root: the bound": smaller, "larger root": 1 / h - smaller, "a alone": terms}.items()
        ):
            right.plot(terms / edge, y, label=label, markevery=20, **style.line(k))
        right.set(xlabel="4ah, which grows with δ", ylabel="ρ", title="The roots meet where the condition ends")
        right.legend()
        fig.suptitle(title)
    return fig


def iteration(errors: np.ndarray, rate: float, title: str) -> style.Picture:
    """The error of each iterate, under the decay that the majorant predicts."""
    steps = np.arange(len(errors))
    with style.figure(height=3.2) as (fig, (ax,)):
        ax.semilogy(
            steps, np.where(errors > 1e-40, errors, np.nan), label="distance to the true change", **style.line(0)
        )
        ax.semilogy(steps, rate**steps, label=f"predicted: at most ${rate:.2f}^k$", **style.line(1))
        ax.set(xlabel="step k", ylabel="error / rigorous bound", xticks=steps[:: 1 + len(steps) // 10])
        ax.legend()
        fig.suptitle(title)
    return fig


def solutions(
    points: np.ndarray, x: Interval[np.ndarray], truth: np.ndarray | None, names: list[str], title: str
) -> style.Picture:
    """Two entries of many solutions, in the box that encloses all of them."""
    with style.figure(height=3.6) as (fig, (ax,)):
        ax.plot(*points.T, ".", color=style.WORST, label="worst and random data that round to the same table")
        if np.isfinite(x.rad).all():
            corners = x.mid[-2:] + x.rad[-2:] * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
            ax.plot(*corners.T, color=style.bound("luqr", 0)["color"], label="luqr, rigorous")
        else:
            ax.plot([], [], " ", label="there is no rigorous box")
        ax.plot(*x.mid[-2:], "ko", label="fit to the rounded data")
        if truth is not None:
            ax.plot(*truth, "kx", ms=8, label="fit to the unrounded data")
        ax.set(xlabel=style.literal(f"coefficient of {names[0]}"), ylabel=style.literal(f"coefficient of {names[1]}"))
        style.legend(fig, ax, columns=2)
        fig.suptitle(style.literal(title))
    return fig
