"""Sphinx's settings for the report, and the links from bounds to their statements and from terms to the glossary."""

import re
from functools import cache
from pathlib import Path

from bs4 import BeautifulSoup, NavigableString, Tag
from sphinx.application import Sphinx

from luqr import __version__

project = html_title = "luqr"
release = __version__
extensions = ["myst_nb", "sphinx-mathjax-offline", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
autodoc_default_options = {"members": True, "inherited-members": "BaseException,Mapping,tuple"}
INTERNAL = "decided, doubt_about_mode, exponents, lines, note_mode, of, page, records"
autodoc_default_options["exclude-members"] = INTERNAL
autodoc_typehints = "none"
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # several names may share a line
default_role = "code"
toc_object_entries_show_parents = "hide"
nb_execution_mode = "off"
nb_merge_streams = True
nb_render_text_lexer = "none"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
myst_fence_as_directive = ["math"]
mathjax_options = {"async": "async"}  # a deferred script would also defer the jump to an anchor
smartquotes = False
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["report.css"]
html_js_files = ["fit.js"]
html_copy_source = html_show_copyright = html_use_index = False

# The first pattern that the title of a bound matches gives the page and the section of its statement and its proof.
PROOFS = {
    r"sparse entrywise \w": "docs/proofs/sparse#lowering-one-side",
    r"Cholesky entrywise R": "docs/proofs/eliminations#the-entries-of-cholesky-s-factor",
    r"Cholesky path R": "docs/proofs/ellipsoids-and-paths#cholesky-s-factor-in-a-ball",
    r"entrywise [LU]": "docs/proofs/eliminations#the-entries-of-l-and-u",
    r"entrywise [QR]": "docs/proofs/eliminations#the-entries-of-q-and-r",
    r"absolute R": "docs/proofs/ellipsoids-and-paths#the-majorant-for-r",
    r"ellipsoid \w": "docs/proofs/ellipsoids-and-paths#the-ellipsoid-around-a-box",
    r"path R": "docs/proofs/ellipsoids-and-paths#r-of-qr-in-a-ball",
    r"path Q": "docs/proofs/ellipsoids-and-paths#q-along-the-path",
    r"Barrlund \w": "docs/proofs/published#barrlund-for-lu",
    r"Sun 1992 [LU]": "docs/proofs/published#sun-of-1992-for-lu",
    r"Sun 1992 R": "docs/proofs/published#sun-of-1992-for-cholesky-and-qr",
    r"Sun 199[15] \w": "docs/proofs/published#sun-of-1991-and-1995",
    r"Schur \w": "docs/proofs/schur-complements#the-spectral-ball",
    r"stepwise [LU]": "docs/proofs/steps#lu-in-a-ball",
    r"stepwise R": "docs/proofs/steps#r-in-a-ball",
    r"full rank \w": "docs/proofs/steps#whenever-the-rank-is-full",
    r"normwise \w": "docs/bounds#names-of-bounds",
    r"(majorant|linear) \w": "docs/proofs/other-factorizations#proofs-other-factorizations",
}
KINDS = "entrywise|absolute|ellipsoid|path|Schur|stepwise|full rank|normwise|majorant|linear|Barrlund"
OURS = rf"(?:{KINDS}|Sun 199\d) [LUQRS]\b"
PAPERS = r"(?<=\()[1-4]\.\d\d?(?=(?:\.S)?\))|Theorem [34]\.[12]\b"
THEOREMS = {
    "Theorem 3.1": "notebooks/02_lu_derivation#theorem-3-1-normwise-perturbations",
    "Theorem 3.2": "notebooks/02_lu_derivation#theorem-3-2-rounding-errors",
    "Theorem 4.1": "notebooks/03_qr_derivation#theorem-4-1-normwise-perturbations",
    "Theorem 4.2": "notebooks/03_qr_derivation#theorem-4-2-rounding-errors",
}
TERMS = ("certified", "probabilistic", "rigorous", "breakdown", "enclosure", "bracket", "majorant", "witness", "Arb")
TERMS += ("spread", "culprits", "box", "ball", "proposal")
TAG = re.compile(r"\\tag\{(\d\.\d+)\}")
SPLIT = re.compile(r"\\(begin|end)\{split\}")  # Sphinx puts it around several lines, and it allows no \tag


@cache
def _displayed(source: Path) -> dict[str, str]:
    """The place of each equation of the paper that a notebook displays with its number."""
    return {
        number: f"notebooks/{path.stem}#equation-{number}"
        for path in source.glob("notebooks/0*.ipynb")
        for number in TAG.findall(path.read_text(encoding="utf-8"))
    }


def _proof_of(title: str, page: str, output: Tag) -> str:
    is_cholesky = "Cholesky" in output.get_text() and "QR" not in output.get_text()
    kind = "sparse" if "sparse" in page else "Cholesky" if is_cholesky else ""
    titles = f"{kind} {title}", title
    return next(target for each in titles for pattern, target in PROOFS.items() if re.fullmatch(pattern, each))


def _parts(text: NavigableString) -> list[str]:
    """Return the text with each name at an odd place. A bare number is a name only in a column of bounds."""
    cell, table = text.find_parent("td"), text.find_parent("table")
    if cell and table and re.match(r"[1-4]\.\d\d?\b", text):
        heading = table.select("th")[len(cell.find_previous_siblings("td"))]
        if heading.get_text().lower() in ("bound", "title", "equations"):
            return re.split(r"\b([1-4]\.\d+)", text)
    return re.split(f"({PAPERS}|{OURS})" if text.find_parent(class_="cell_output") else f"({PAPERS})", text)


def _target(app: Sphinx, name: str, page: str, text: NavigableString) -> str | None:
    """The statement that a name stands for. A step of the paper that no notebook displays has none."""
    if re.fullmatch(OURS, name):
        return _proof_of(name, page, text.find_parent(class_="cell_output"))
    return (THEOREMS | _displayed(Path(app.srcdir))).get(name)


def _link_terms(soup: BeautifulSoup, glossary: str) -> None:
    """Link each term to the glossary, where the prose of a page first has it."""
    for term in TERMS:
        word = re.compile(rf"\b({term})\b(?! arithmetic)")
        texts = soup.find_all(string=word)
        text = next(
            (each for each in texts if not each.parent.css.closest("a, h1, h2, h3, dt, code, pre, .math, .cell")), None
        )
        if text:
            before, _, after = word.split(text, maxsplit=1)
            link = soup.new_tag("a", href=f"{glossary}#{term.lower()}", string=term, attrs={"class": "term"})
            text.replace_with(before, link, after)


def _as_numpydoc(app: Sphinx, what: str, name: str, item: object, options: object, lines: list[str]) -> None:
    """Our docstrings have `name : meaning` on one line, where napoleon expects a type. Their bars are no markup."""
    text, heading, examples = "\n".join(lines).partition("\nExamples\n")
    text = re.sub(r"^(\w+(?:, \w+)*) : ", r"\1\n    ", text, flags=re.MULTILINE)
    pieces = text.split("`")
    pieces[::2] = [re.sub(r"([|*]|(?<=\w)_(?!\w))", r"\\\1", prose) for prose in pieces[::2]]
    lines[:] = ("`".join(pieces) + heading + examples).split("\n")


def _add_links(app: Sphinx, page: str, template: str, context: dict[str, object], doctree: object) -> None:
    """Link each bound to its statement, and each figure to its file, in which a phone can zoom."""
    soup = BeautifulSoup(str(context.get("body", "")), "html.parser")
    for formula in soup.select("div.math"):
        for number in TAG.findall(formula.get_text()):
            formula["id"] = f"equation-{number}"
            formula.string = SPLIT.sub("", formula.get_text())
    for text in soup.find_all(string=re.compile(rf"[1-4]\.\d|{OURS}")):
        if text.parent.css.closest("a, h1, h2, h3, .math, .cell_input, .highlight-python"):
            continue
        parts = _parts(text)
        for k in range(1, len(parts), 2):
            target, _, section = (_target(app, parts[k], page, text) or "").partition("#")
            if target:
                address = f"{app.builder.get_relative_uri(page, target)}#{section}"
                parts[k] = soup.new_tag("a", href=address, string=parts[k])
        text.replace_with(*parts)
    if page != "docs/glossary":
        _link_terms(soup, app.builder.get_relative_uri(page, "docs/glossary"))
    for image in soup.select("img"):
        image.wrap(soup.new_tag("a", href=image["src"], title="Enlarge this figure"))
    context["body"] = str(soup)


def setup(app: Sphinx) -> None:
    """Called by Sphinx."""
    app.connect("html-page-context", _add_links)
    app.connect("autodoc-process-docstring", _as_numpydoc, priority=100)  # before napoleon
