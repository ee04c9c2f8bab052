"""The paper's tables as pictures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from luqr import paper
from luqr.lab.plots import style
from luqr.lab.structures import Truss

_LABELS = {
    "gamma_L": r"$\gamma_L$, Li–Wei",
    "gamma_L_DL": r"$\gamma_L(D_L)$, Chang–Stehlé",
    "gamma_U": r"$\gamma_U$, Li–Wei",
    "gamma_U_DU": r"$\gamma_U(D_U)$, Chang–Stehlé",
    "gamma_R": r"$\gamma_R$, Li–Wei",
    "gamma_R_Dr": r"$\gamma_R(D_r)$, Chang–Stehlé",
    "gamma_R_De": r"$\gamma_R(D_e)$, Chang–Stehlé",
}


def _rings(ax: Axes, x: np.ndarray, y: np.ndarray, width: float = 1.0) -> None:
    ax.plot(x, y, "o", ms=9, mfc="none", mew=width, color="#777777", label="printed")


def _pairs(ax: Axes, frame: pd.DataFrame) -> None:
    places = style.spaced(range(len(frame)))
    ax.set_xticks(places, [f"{a:.2g}\n{b:.2g}" for a, b in frame[["d1", "d2"]].iloc[places].to_numpy()])
    ax.set_xlabel("$d_1$ (above) and $d_2$ (below)")


def table(number: int, computed: pd.DataFrame, title: str, printed: bool = True) -> style.Picture:  # noqa: FBT001, FBT002
    """Each γ of Table 1, 2 or 4, with a ring at the printed value."""
    keys = paper.key_columns(computed)
    computed = computed.sort_values("n") if "n" in keys else computed
    theirs = computed[keys].astype(float).merge(paper.printed(number).astype(float), on=keys, how="left")
    printed = printed and not paper.comparable(number, computed).empty
    factors, x = "LU" if number == 1 else "R", computed["n"] if "n" in keys else np.arange(len(computed))
    with style.figure(len(factors), 1, 2.4) as (fig, axes):
        for ax, factor in zip(axes, factors, strict=True):
            for k, column in enumerate(c for c in _LABELS if c.startswith(f"gamma_{factor}")):
                look = style.bound(_LABELS[column], k)
                look = look if "n" in keys else style.markers(look)
                ax.plot(x, computed[column].replace(np.inf, np.nan), label=_LABELS[column], **look)
            if printed:
                columns = [c for c in _LABELS if c.startswith(f"gamma_{factor}")]
                _rings(ax, np.repeat(x, len(columns)), theirs[columns].to_numpy().ravel())
            ax.set(xlabel="order n", ylabel=f"γ for {factor}")
            if np.isfinite(computed.filter(like=f"gamma_{factor}")).any(axis=None):
                ax.set_yscale("log")
            else:
                ax.text(0.5, 0.5, "no condition holds", ha="center", transform=ax.transAxes)
            if "n" not in keys:
                _pairs(ax, computed)
            else:
                ax.set_xticks(style.spaced(x))
        style.legend(fig, *axes, columns=3)
        fig.suptitle(title)
    return fig


def table_3(draws: pd.DataFrame) -> style.Picture:
    """Boxes for the draws (quartiles, with whiskers to the extremes), and a ring at each printed value."""
    groups = draws.groupby(["d1", "d2"], sort=False)
    pairs = groups.size().reset_index()[["d1", "d2"]].astype(float)
    theirs = pairs.merge(paper.printed(3).astype(float), how="left")
    printed = not paper.comparable(3, draws).empty
    with style.figure(3, 1, 1.9, sharey=True) as (fig, axes):
        for ax, column in zip(axes, ("gamma_R", "gamma_R_Dr", "gamma_R_De"), strict=True):
            samples = [group[column] for _, group in groups]
            look = {"color": style.bound(_LABELS[column], 0)["color"]}
            ax.boxplot(
                samples,
                positions=range(len(pairs)),
                whis=(0, 100),
                boxprops=look,
                whiskerprops=look,
                capprops=look,
                medianprops=look,
            )
            ax.set_yscale("log")
            if printed:
                _rings(ax, np.arange(len(theirs)), theirs[column], width=1.5)
            ax.set_title(_LABELS[column])
            ax.set_ylabel("γ for R")
            _pairs(ax, pairs)
            ax.label_outer()
        style.legend(fig, axes[0])
        fig.suptitle(f"Table 3 among {groups.size().max()} draws: quartiles and extremes")
    return fig


def _rectangles(ax: Axes, low: np.ndarray, high: np.ndarray, label: str, k: int, *, filled: bool) -> None:
    """A rectangle for each row of the two corners."""
    if not np.isfinite([low, high]).all():
        ax.plot([], [], " ", label=f"{label}: no bound")
        return
    (left, bottom), (right, top) = low.T, high.T
    colour = style.WORST if filled else style.line(k)["color"]
    corners = [left, right, right, left], [bottom, bottom, top, top]
    ax.fill(*corners, edgecolor=colour, facecolor=colour if filled else "none", zorder=5 - k)[0].set_label(label)


def _supports(ax: Axes, structure: Truss) -> None:
    kinds = {"pinned": ((False, False), "^"), "fixed in y": ((True, False), "o"), "fixed in x": ((False, True), "s")}
    for label, (free, marker) in kinds.items():
        points = structure.nodes[(structure.free == free).all(axis=1)]
        if len(points):
            ax.plot(*points.T, marker, color="black", markerfacecolor="white", ms=9, label=label, zorder=2)


def truss(structure: Truss, ranges: dict[str, tuple[np.ndarray, np.ndarray]], title: str) -> style.Picture:
    """The bent truss with each range of each node, and the last two where it moves most. The last one is filled."""
    last = len(ranges) - 1
    ends = [np.array([structure.in_the_plane(end) for end in each]) for each in ranges.values()]
    scale = np.ptp(structure.nodes, axis=0).max() / 6 / (abs(ends[last]).max() or 1)
    bent = structure.nodes + scale * ends[last].mean(axis=0)
    moves = structure.free.any(axis=1)
    most = int(np.linalg.norm(ends[last].mean(axis=0), axis=1).argmax())
    with style.figure(2, 1, 2.4) as (fig, (whole, near)):
        for bar in structure.bars:
            whole.plot(*structure.nodes[list(bar)].T, color="0.88", linewidth=1, zorder=1)
            whole.plot(*bent[list(bar)].T, color="0.55", linewidth=1, zorder=1.5)
        _supports(whole, structure)
        seen = np.vstack([structure.nodes, *(structure.nodes + scale * ends[last])])
        for k, (label, (low, high)) in enumerate(zip(ranges, ends, strict=True)):
            corners = [(structure.nodes + scale * end)[moves] for end in (low, high)]
            _rectangles(whole, corners[0], corners[1], label, k, filled=k == last)
            if k >= last - 1:
                _rectangles(near, low[[most]], high[[most]], label, k, filled=k == last)
        margin = np.ptp(seen, axis=0).max() / 6  # wider rectangles run off the panel
        whole.dataLim.set_points(np.array([seen.min(axis=0) - margin, seen.max(axis=0) + margin]))
        whole.autoscale_view()
        whole.set(
            aspect="equal", adjustable="datalim", xlabel="x", ylabel="y", title=f"Displacements times {scale:.2g}"
        )
        near.set(xlabel="displacement in x", ylabel="displacement in y", title=f"Node {most}, which moves most")
        near.locator_params(axis="x", nbins=4)
        style.legend(fig, whole, columns=3)
        fig.suptitle(title)
    return fig
