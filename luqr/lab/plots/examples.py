"""The paper's tables as pictures."""

from typing import Any

import numpy as np
import pandas as pd

from luqr import paper
from luqr.lab.plots import style

_LABELS = {
    "gamma_L": r"$\gamma_L$, Li–Wei",
    "gamma_L_DL": r"$\gamma_L(D_L)$, Chang–Stehlé",
    "gamma_U": r"$\gamma_U$, Li–Wei",
    "gamma_U_DU": r"$\gamma_U(D_U)$, Chang–Stehlé",
    "gamma_R": r"$\gamma_R$, Li–Wei",
    "gamma_R_Dr": r"$\gamma_R(D_r)$, Chang–Stehlé",
    "gamma_R_De": r"$\gamma_R(D_e)$, Chang–Stehlé",
}
_PRINTED: dict[str, Any] = {
    "linestyle": "none",
    "marker": "o",
    "ms": 9,
    "mfc": "none",
    "color": "#777777",
    "label": "printed",
}


def _pairs(ax: Any, frame: pd.DataFrame) -> None:
    ax.set_xticks(range(len(frame)), [f"{a:g}\n{b:g}" for a, b in zip(frame["d1"], frame["d2"], strict=True)])
    ax.set_xlabel("$d_1$ (above) and $d_2$ (below)")


def table(number: int, computed: pd.DataFrame, title: str, printed: bool = True) -> style.Picture:
    """Each γ of Table 1, 2 or 4, with a ring at the printed value."""
    keys = [k for k in paper.KEYS if k in computed]
    theirs = computed[keys].astype(float).merge(paper.printed(number).astype(float), on=keys, how="left")
    printed = printed and not paper.comparable(number, computed).empty
    factors, x = "LU" if number == 1 else "R", computed["n"] if "n" in keys else np.arange(len(computed))
    with style.figure(len(factors), height=3.3, sharey=True) as (fig, axes):
        for ax, factor in zip(axes, factors, strict=True):
            for k, column in enumerate(c for c in _LABELS if c.startswith(f"gamma_{factor}")):
                ax.semilogy(
                    x,
                    computed[column],
                    label=_LABELS[column],
                    **style.bound(_LABELS[column], k) | ({} if "n" in keys else {"linestyle": "none"}),
                )
            if printed:
                columns = [c for c in _LABELS if c.startswith(f"gamma_{factor}")]
                ax.semilogy(np.repeat(x, len(columns)), theirs[columns].to_numpy().ravel(), **_PRINTED)
            ax.set(xlabel="order n", ylabel=f"relative bound on {factor}, over {2 if number == 1 else ''}ε")
            ax.legend()
            if "n" not in keys:
                _pairs(ax, computed)
            else:
                ax.set_xticks(x)
        fig.suptitle(title)
    return fig


def table_3(draws: pd.DataFrame) -> style.Picture:
    """Boxes for the draws (quartiles, with whiskers to the extremes), and a ring at each printed value."""
    groups = draws.groupby(["d1", "d2"], sort=False)
    pairs = groups.size().reset_index()[["d1", "d2"]].astype(float)
    theirs = pairs.merge(paper.printed(3).astype(float), how="left")
    printed = not paper.comparable(3, draws).empty
    with style.figure(3, height=3.3, sharey=True) as (fig, axes):
        for ax, column in zip(axes, ("gamma_R", "gamma_R_Dr", "gamma_R_De"), strict=True):
            samples = [group[column] for _, group in groups]
            look = dict.fromkeys(
                ("boxprops", "whiskerprops", "capprops", "medianprops"),
                {"color": style.bound(_LABELS[column], 0)["color"]},
            )
            ax.boxplot(samples, positions=range(len(pairs)), whis=(0, 100), **look)
            ax.set_yscale("log")
            if printed:
                ax.plot(theirs[column], **_PRINTED | {"mew": 1.5})
            ax.set_title(_LABELS[column])
            _pairs(ax, pairs)
        axes[0].set_ylabel("relative bound on R, over ε")
        style.legend(fig, axes[0])
        fig.suptitle(f"Table 3 among {groups.size().max()} draws: quartiles and extremes")
    return fig
