"""What the paper prints, and the random matrices of its examples. The printed values are only compared with."""

from importlib.resources import files

import numpy as np
import pandas as pd

from luqr.support import display
from luqr.support.errors import InputError

_DATA = files("luqr.paper") / "data"
KEYS = ("n", "d1", "d2")
SYMBOLS = {
    "d1": "d₁",
    "d2": "d₂",
    "gamma_L": "γ_L",
    "gamma_L_DL": "γ_L(D_L)",
    "eta_DL": "η(D_L)",
    "gamma_U": "γ_U",
    "gamma_U_DU": "γ_U(D_U)",
    "eta_DU": "η(D_U)",
    "tau": "τ",
    "gamma_R": "γ_R",
    "gamma_R_Dr": "γ_R(D_r)",
    "eta_Dr": "η(D_r)",
    "gamma_R_De": "γ_R(D_e)",
    "eta_De": "η(D_e)",
    "t_gamma": "t(γ)",
    "t_gamma_D": "t(γ(D))",
    "t_gamma_R": "t(γ_R)",
    "t_gamma_R_Dr": "t(γ_R(D_r))",
    "t_gamma_R_De": "t(γ_R(D_e))",
}

# Table 2 depends on C only through ‖C‖_F. Each value is fitted to the five numbers of its row.
FITTED_C_NORMS = {5: 2.911, 10: 6.181, 15: 8.617, 20: 11.665, 25: 14.263}

_OF_QR = (
    "Rigorous bounds on ‖ΔR‖_F for {}, over ε‖R‖₂: γ_R from (4.26), and γ_R(D) from (4.30) with the scaling D. "
    "η(D) is ‖D⁻¹|R|‖₂ / ‖D⁻¹R‖₂."
)
_CAPTIONS = {
    1: "Rigorous bounds for graded matrices, over 2ε times the norm of the factor: γ_L and γ_U from (3.38) and (3.40), "
    "γ_L(D_L) and γ_U(D_U) from (3.50) and (3.51). "
    "η(D_L) is ‖|L|D_L⁻¹‖₂ / ‖L D_L⁻¹‖₂, η(D_U) is ‖D_U⁻¹|U|‖₂ / ‖D_U⁻¹U‖₂, and τ = cε.",
    2: _OF_QR.format("Kahan matrices"),
    3: _OF_QR.format("graded matrices") + " q is ‖|Qᵀ|C|Q|‖_F / ‖C|Q|‖_F.",
}
_CAPTIONS[4] = _CAPTIONS[3]

STATUS = {
    1: "The authors' B is recovered. For d1 = 1 the printed γ_L is a misprint: 7.17 for 7.07.",
    2: "The norm of C is fitted: one number for each row of five values.",
    3: "Notebook 06_example_4_2 shows where the printed values fall among many draws.",
    4: "The authors' B and C are recovered.",
}


def require_table(number: int) -> None:
    """Raise unless the paper has this table."""
    if number not in (1, 2, 3, 4):
        raise InputError(f"The paper has Tables 1, 2, 3 and 4, and no Table {number!r}.")


def printed(number: int) -> pd.DataFrame:
    """A table as printed, misprints included. Columns that begin with t_ are the authors' seconds."""
    require_table(number)
    with (_DATA / f"table{number}.csv").open() as file:
        return pd.read_csv(file)


def authors_matrix(name: str) -> np.ndarray:
    """table1_B, or table4_B20, table4_C20 and so on to n = 55."""
    with (_DATA / "matrices.npz").open("rb") as file, np.load(file) as stored:
        if name not in stored:
            raise InputError(f"The authors' matrices have no {name}. Use the paper's sizes, or authors=False.")
        return stored[name]


def value_columns(table: pd.DataFrame) -> list[str]:
    """The columns that are neither parameters nor timings."""
    return [c for c in table.columns if c not in KEYS and not c.startswith("t_")]


def key_columns(table: pd.DataFrame) -> list[str]:
    """The columns of the parameters."""
    return [k for k in KEYS if k in table]


def as_printed(column: str, value: float) -> str:
    """A value with the digits that the paper gives that column."""
    return f"{value:g}" if column in KEYS else f"{value:.2f}" if column.startswith(("eta", "q")) else f"{value:.2e}"


def _with_printed(number: int, computed: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
    """The parameter columns, and the rows that the paper also has, with its values as COLUMN_printed."""
    keys = key_columns(computed)
    ours, theirs = computed.astype(dict.fromkeys(keys, float)), printed(number).astype(float)
    return keys, ours.merge(theirs, on=keys, suffixes=("", "_printed"))


def comparable(number: int, computed: pd.DataFrame) -> pd.DataFrame:
    """The computed rows that the paper also has: the same parameters, and the same matrices."""
    keys = key_columns(computed)
    theirs = set(printed(number)[keys].itertuples(index=False)) if computed.attrs.get("as_in_paper", True) else set()
    return computed[[row in theirs for row in computed[keys].itertuples(index=False)]]


def compare(number: int, computed: pd.DataFrame) -> pd.DataFrame:
    """One row for each computed value that the paper also prints: both as text, and whether they agree."""
    keys, both = _with_printed(number, computed)
    rows = [
        (*(row[k] for k in keys), c, as_printed(c, row[c]), as_printed(c, row[f"{c}_printed"]))
        for _, row in both.iterrows()
        for c in value_columns(computed)
    ]
    frame = pd.DataFrame(rows, columns=[*keys, "column", "computed", "printed"])
    return frame.assign(agrees=frame["computed"] == frame["printed"])


def beside(number: int, computed: pd.DataFrame) -> display.Page:
    """Each computed row above the printed one, with a star where a digit differs."""
    keys, columns = key_columns(computed), value_columns(computed)
    comparison, rows = compare(number, comparable(number, computed)), []
    for _, row in computed.iterrows():
        rows.append([*(as_printed(k, row[k]) for k in keys), "computed", *(as_printed(c, row[c]) for c in columns)])
        same = comparison[(comparison[keys] == row[keys].astype(float)).all(axis=1)].drop_duplicates("column")
        if len(same):
            marked = [
                text + " *" * (not ok and number != 3) for text, ok in zip(same["printed"], same["agrees"], strict=True)
            ]
            rows.append([*rows[-1][: len(keys)], "printed", *marked])
    note = f"{comparison['agrees'].sum()} of {len(comparison)} values agree in every printed digit."
    if not comparison["agrees"].all():
        note += " A star marks a printed value that differs from the computed one."
    if comparison.empty:
        note = "The paper has no such case, so there is nothing to compare with."
    elif number == 3:
        note = "The authors' B and C are unknown, so these are other draws: compare orders of magnitude only."
    notes = [note] + ["Where the table has inf, the condition of that bound fails."] * any("inf" in row for row in rows)
    return display.Page(f"Table {number}. {_CAPTIONS[number]}", [*keys, "", *columns], rows, notes, SYMBOLS)


def timings(number: int, computed: pd.DataFrame) -> display.Page:
    """Our seconds beside the authors', for the rows that both have; or ours alone."""
    keys, both = _with_printed(number, comparable(number, computed))
    columns = [c for c in computed.columns if c.startswith("t_")]
    title = f"Seconds for Table {number}: t is the time for the bounds in its parentheses"
    if both.empty:
        ours = [[*(f"{row[k]:g}" for k in keys), *map(display.seconds, row[columns])] for _, row in computed.iterrows()]
        return display.Page(title, keys + columns, ours, ["The paper has no such case."], SYMBOLS)
    rows = [
        [f"{row[k]:g}" for k in keys]
        + [t for c in columns for t in (display.seconds(row[c]), f"{row[c + '_printed']:g}")]
        for _, row in both.iterrows()
    ]
    header = keys + [t for c in columns for t in (f"{SYMBOLS[c]} here", "in the paper")]
    return display.Page(title, header, rows, symbols=SYMBOLS)


def percentiles(number: int, draws: pd.DataFrame) -> pd.DataFrame:
    """The percentage of the draws with the same parameters that lie below each printed value."""
    keys, both = _with_printed(number, draws)
    columns = value_columns(draws)
    below = both[keys].assign(**{c: both[c] < both[f"{c}_printed"] for c in columns if c.startswith(("gamma", "q"))})
    return (100 * below.groupby(keys).mean()).round().astype(int)
