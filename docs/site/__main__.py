"""Build the manual as a site, in ``build/site``. Any warning is a failure."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import jupytext
import nbformat
from sphinx.cmd.build import build_main

from docs.site.checks import loaded_from_outside
from docs.site.notebooks import executed, running_kernel
from docs.site.pages import ROOT, VIGNETTES, stage_pages
from docs.site.reference import write_reference

SITE = ROOT / "build/site"


def stage_vignettes(folder: Path, run: bool) -> None:
    if run:
        with running_kernel() as kernel:
            notebooks = [executed(path, kernel) for path in VIGNETTES]
    else:
        notebooks = [jupytext.read(path) for path in VIGNETTES]
    folder.mkdir()
    for path, notebook in zip(VIGNETTES, notebooks, strict=True):
        notebook.metadata.setdefault("language_info", {"name": "python"})  # a kernel would say so
        nbformat.write(notebook, folder / f"{path.stem}.ipynb")


def build(run_vignettes: bool) -> int:
    with tempfile.TemporaryDirectory() as folder:
        source, html = Path(folder, "source"), Path(folder, "html")
        stage_pages(source)
        stage_vignettes(source / "vignettes", run_vignettes)
        write_reference(source / "reference")
        places = [str(source), str(html), "-c", str(Path(__file__).parent), "-d", f"{folder}/trees"]
        status = build_main([*places, "--fail-on-warning", "--quiet"])
        if not (html / "index.html").exists():
            return status
        shutil.rmtree(SITE, ignore_errors=True)
        shutil.copytree(html, SITE)
    outside = loaded_from_outside(SITE)
    if status or outside:
        print(*outside, f"The site in {SITE} has the faults above.", sep="\n", file=sys.stderr)
        return 1
    print(f"Open {SITE / 'index.html'}")
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m docs.site", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave the vignettes without outputs")
    sys.exit(build(run_vignettes=not parser.parse_args().quick))
