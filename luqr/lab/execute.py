"""python -m luqr.lab.execute NOTEBOOK [OUT]: run a notebook with papermill, and store it without traces.

With no OUT, the notebook's own outputs are refreshed.
"""

import os
import sys
import tempfile
from pathlib import Path

import nbformat
import papermill
from traitlets.config import Config

from luqr.export import write_whole


def run(source: Path, out: Path, cwd: Path, parameters: dict[str, object] | None = None) -> None:
    """Execute `source` into `out`. Sockets in a private folder keep parallel kernels from racing for ports."""
    with tempfile.TemporaryDirectory() as folder:
        sockets = {"transport": "ipc", "ip": f"{folder}/k"} if os.name == "posix" and len(folder) < 90 else {}
        papermill.execute_notebook(
            nbformat.read(source, as_version=4),
            out.resolve().as_posix().replace("{", "{{").replace("}", "}}"),  # papermill formats the path
            parameters,
            kernel_name="python3",
            language="python",
            progress_bar=False,
            cwd=cwd.resolve(),
            config=Config(KernelManager=sockets),
            extra_arguments=["--IPKernelApp.log_level=CRITICAL", "--HistoryManager.enabled=False"],
        )


def store(executed: Path, stored: Path) -> None:
    """Keep the cells, their outputs and their tags. Drop times, paths and the state of widgets."""
    notebook = nbformat.read(executed, as_version=4)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata = nbformat.from_dict({"kernelspec": kernel, "language_info": {"name": "python"}})
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    write_whole(stored, nbformat.writes(notebook) + "\n")


def main(source: Path, stored: Path) -> None:
    """A notebook that fails leaves `stored` as it was."""
    with tempfile.TemporaryDirectory() as folder:
        executed = Path(folder) / "executed.ipynb"
        try:
            run(source, executed, source.parent)
        except papermill.PapermillExecutionError as error:
            sys.exit(f"{source} failed.{error}")
        store(executed, stored)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[-1]))
