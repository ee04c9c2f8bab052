import pytest

import luqr
from luqr import paper


@pytest.mark.parametrize(("number", "agree", "total"), [(1, 60, 63), (2, 25, 25), (4, 48, 48)])
def test_printed_digits(number, agree, total):
    table = luqr.table(number)
    comparison = paper.compare(number, table)
    assert list(table.columns) == list(paper.printed(number).columns)
    assert (comparison.agrees.sum(), len(comparison)) == (agree, total)
    wrong = comparison[~comparison.agrees]
    assert set(zip(wrong.column, wrong.computed, wrong.printed, strict=True)) <= {("gamma_L", "7.07e+01", "7.17e+01")}


def test_table_3_has_the_papers_rows():
    table, printed = luqr.table(3), paper.printed(3)
    assert list(table.columns) == list(printed.columns) and table[["d1", "d2"]].equals(printed[["d1", "d2"]])


def test_other_matrices_give_other_digits():
    assert paper.compare(4, luqr.table(4, authors=False)).agrees.sum() < 8


@pytest.mark.parametrize("call", [lambda: luqr.table(5), lambda: luqr.table(1, n=7), lambda: luqr.table(4, sizes=21)])
def test_what_the_paper_lacks(call):
    with pytest.raises(luqr.InputError):
        call()
