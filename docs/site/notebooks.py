"""Runs the vignettes in a real kernel, for the site and for the tests."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import jupytext
from ipykernel import kernelspec
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbformat import NotebookNode, v4

from docs.site.pages import ROOT

# Python puts the kernel's temporary file before a warning, and the calling line after it.
_WARNING = re.compile(r"^\S+:\d+: (PathmodWarning: .*\n)(?:  \S.*\n?)?", re.MULTILINE)
# pathmod's figures lay themselves out, so cropping would only draw each a second time.
_UNCROPPED = '%config InlineBackend.print_figure_kwargs = {"bbox_inches": None}'


@contextlib.contextmanager
def running_kernel() -> Iterator[AsyncKernelManager]:
    """This interpreter on this checkout, whatever Jupyter has registered, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(kernelspec.write_kernel_spec(Path(folder, "kernels/manual")))
        sockets = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{folder}/socket"}
        kernel = AsyncKernelManager(
            kernel_name=spec.name,
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(spec.parent)]),
            **sockets,
        )
        # With a backend of the user's, the figures would not reach the notebook.
        environment = {name: x for name, x in os.environ.items() if name != "MPLBACKEND"}
        environment |= {"PYTHONPATH": str(ROOT), "IPYTHONDIR": folder}
        run_sync(kernel.start_kernel)(cwd=folder, env=environment)
        try:
            yield kernel
        finally:
            run_sync(kernel.shutdown_kernel)(now=True)


def executed(vignette: Path, kernel: AsyncKernelManager) -> NotebookNode:
    """The notebook with its outputs. It sees no name of the one that ran before."""
    notebook = jupytext.read(vignette)
    notebook.cells.insert(0, v4.new_code_cell(f"%reset -f\n{_UNCROPPED}"))
    client = NotebookClient(notebook, km=kernel, coalesce_streams=True, record_timing=False)
    try:
        client.execute()
    finally:
        if client.kc is not None:
            client.kc.stop_channels()
    del notebook.cells[0]
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                output.text = _WARNING.sub(r"\1", output.text)
    return notebook
