"""python -m luqr.lab.report OUT FILE...: notebooks and manual pages as one page that needs no network."""

import re
import shutil
import sys
from html import escape
from importlib.resources import files
from pathlib import Path

import nbformat
from bs4 import BeautifulSoup
from nbconvert import HTMLExporter
from nbconvert.filters import markdown2html_mistune
from pygments.formatters import HtmlFormatter

from luqr.export import write_whole

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; }
body { max-width: 62rem; margin: auto; padding: 1rem; }
section { border-top: 2px solid #999; margin-top: 3rem; }
pre { font-size: 13px; overflow-x: auto; margin: .5rem 0; }
.input_area pre, section > pre, .highlight { background: #f5f5f5; }
.input_area pre, section > pre, section > .highlight pre { padding: .5rem; }
.prompt { display: none; }
img { max-width: 100%; height: auto; }
table { border-collapse: collapse; font-size: 13px; margin: .5rem 0; display: block; overflow-x: auto; }
th, td { padding: .15rem .6rem; border-bottom: 1px solid #ddd; text-align: left; }
.output_area { margin-bottom: .8rem; }
section { overflow-wrap: break-word; scroll-margin-top: 3rem; }
.output_area div > table { display: table; }
p, ul, ol { overflow: auto hidden; }
.top { position: fixed; bottom: .4rem; right: .4rem; z-index: 1; padding: .3rem .7rem; }
.top { background: white; border: 1px solid #999; border-radius: .3rem; }
.MathJax_Display { overflow: auto hidden; }
.scrolls { border-right: 3px dotted #b45309; box-sizing: border-box; }
.scrolls::before { content: "scrolls sideways →"; position: sticky; left: 0; display: block; width: max-content; }
.scrolls::before { font: 11px system-ui, sans-serif; color: #b45309; }
@media (max-width: 600px) {
  .words { white-space: normal !important; min-width: 0 !important; }
  th, td { padding: .15rem .3rem; }
  section > table td { min-width: 5em; }
}
"""
_MARKS_WHAT_SCROLLS = """<script>
function markWhatScrolls() {
  const blocks = [...document.querySelectorAll("pre, table, p, ul, ol, div")];
  const isWide = block => block.scrollWidth > block.clientWidth + 2 && getComputedStyle(block).overflowX == "auto";
  const wide = new Set(blocks.filter(isWide));
  blocks.forEach(block => block.classList.toggle("scrolls", wide.has(block)));
}
MathJax.Hub.Register.StartupHook("End", markWhatScrolls);
let width = innerWidth;
let waiting;
addEventListener("resize", () => {
  if (innerWidth == width) return;
  width = innerWidth;
  clearTimeout(waiting);
  waiting = setTimeout(() => MathJax.Hub.Queue(markWhatScrolls, ["Rerender", MathJax.Hub], markWhatScrolls), 300);
});
</script>"""
_MATHJAX = """<script type="text/x-mathjax-config">
MathJax.Hub.Config({tex2jax: {inlineMath: [["$", "$"]], ignoreClass: "output_area"},
  "HTML-CSS": {availableFonts: [], preferredFont: null, webFont: "STIX-Web", imageFont: null,
    linebreaks: {automatic: true, width: "container"}},
  showMathMenu: false, messageStyle: "none"});
</script>
<script src="mathjax/MathJax.js?config=TeX-AMS-MML_HTMLorMML-full"></script>"""


def _body(path: Path) -> str:
    if path.suffix == ".md":
        return markdown2html_mistune(path.read_text(encoding="utf-8"))
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.metadata["alt"] = output.data.get("text/plain", "").strip("<>")
    return HTMLExporter(template_name="basic").from_notebook_node(notebook)[0]


def _section(path: Path, included: set[str]) -> tuple[str, str]:
    """The title and the HTML of one file. A link to another of the files becomes a link within the page."""
    soup = BeautifulSoup(_body(path), "html.parser")
    for anchor in soup.select("a.anchor-link"):
        anchor.decompose()
    for tag in soup.select("[id]"):
        del tag["id"]
    for link in soup.select("a[href]"):
        target = str(link["href"])
        if re.match("https?:", target):
            continue
        stem = Path(target.partition("#")[0]).stem
        if stem not in included:
            raise ValueError(f"{path} links to {target}, which is not in the report.")
        link["href"] = f"#{stem}"
    return soup.h1.get_text() if soup.h1 else path.stem, f'<section id="{escape(path.stem)}">{soup}</section>'


def write_report(folder: Path, sources: list[Path]) -> None:
    """Write folder/index.html, with a copy of MathJax beside it."""
    sections = {path.stem: _section(path, {p.stem for p in sources}) for path in sources}
    shutil.copytree(str(files("jupyter_server_mathjax") / "static"), folder / "mathjax", dirs_exist_ok=True)
    contents = "".join(
        f'<li><a href="#{escape(stem)}">{escape(title)}</a></li>' for stem, (title, _) in sections.items()
    )
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
    head += f"<title>luqr</title><style>{HtmlFormatter().get_style_defs('.highlight')}{_STYLE}</style>{_MATHJAX}"
    head += _MARKS_WHAT_SCROLLS
    body = '<a class="top" href="#contents">Contents</a><h1 id="contents">luqr: the notebooks and the manual</h1>'
    body += f'<nav><ol start="0">{contents}</ol></nav>'
    body += "".join(html for _, html in sections.values())
    write_whole(
        folder / "index.html", f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>\n'
    )


if __name__ == "__main__":
    write_report(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
