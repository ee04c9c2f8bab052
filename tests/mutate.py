"""mutmut's command line, with the mutations that can make a bound too small: a term or a check is dropped.

Its own mutations, such as None for an argument, mostly crash, and so they say little about a proof.
"""

import libcst as cst
from libcst import matchers
from mutmut.__main__ import cli
from mutmut.mutation import mutators


def without_a_term(node):
    if isinstance(node.operator, cst.Add):
        for kept in (node.left, node.right):
            yield kept.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])


def without_an_increment(node):
    if isinstance(node.operator, cst.AddAssign):
        yield cst.Pass()


def without_a_summand(node):
    if matchers.matches(node.func, matchers.Attribute(attr=matchers.Name("sum_in_place"))):
        for k in range(len(node.args)):
            yield node.with_changes(args=[*node.args[:k], *node.args[k + 1 :]])
    if matchers.matches(node.func, matchers.Attribute(attr=matchers.Name("widened"))):
        yield node.func.value


def without_rounding(node):
    if matchers.matches(node.func, matchers.Name("roundings") | matchers.Name("product_error")):
        yield cst.Float("1e-300")
    if matchers.matches(node.func, matchers.Name("rounded_up")):
        yield cst.Call(cst.Name("Upper"), [cst.Arg(node.args[0].value)])


def without_a_check(node):
    if matchers.matches(node.func, matchers.Attribute(attr=matchers.Name("all") | matchers.Name("is_finite"))):
        yield cst.Name("True")


if __name__ == "__main__":
    mutators.mutation_operators[:] = [
        (cst.BinaryOperation, "term", without_a_term),
        (cst.AugAssign, "term", without_an_increment),
        (cst.Call, "term", without_a_summand),
        (cst.Call, "rounding", without_rounding),
        (cst.Call, "check", without_a_check),
    ]
    cli()
