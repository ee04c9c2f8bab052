"""python -m luqr.experiments.refresh EXECUTED STORED: store a notebook's outputs, without the traces of its run."""

import sys
from pathlib import Path

import nbformat

from luqr.export import write_whole


def refresh(executed: Path, stored: Path) -> None:
    """Keep the cells, their outputs and their tags. Drop times, paths and the state of widgets."""
    notebook = nbformat.read(executed, as_version=4)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata = nbformat.from_dict({"kernelspec": kernel, "language_info": {"name": "python"}})
    for cell in notebook.cells:
        cell.metadata = nbformat.from_dict({"tags": tags} if (tags := cell.metadata.get("tags")) else {})
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    write_whole(stored, nbformat.writes(notebook) + "\n")


if __name__ == "__main__":
    refresh(Path(sys.argv[1]), Path(sys.argv[2]))
