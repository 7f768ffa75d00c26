"""The vignettes and every example in the manual run, and every public name is described."""

import inspect
import re
import shlex
from pathlib import Path

import jupytext
import pytest
from ipykernel import kernelspec
from nbclient import NotebookClient

import pathmod as pm
from pathmod.cli import main
from tests.support import quietly

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [x for x in PAGES if BLOCK.search(text_of(x))], ids=lambda x: x.name
)
def test_examples(page, tmp_path, monkeypatch, pyplot):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    with quietly():
        for language, code in BLOCK.findall(text_of(page)):
            if language == "python":
                exec(compile(code, page.name, "exec"), namespace)
            else:
                for command in code.splitlines():
                    assert main(shlex.split(command.removeprefix("$ pathmod"))) == 0
            pyplot.close("all")


@pytest.mark.parametrize("path", sorted((ROOT / "vignettes").glob("*.py")), ids=lambda x: x.name)
def test_vignettes(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    # The kernel is this interpreter, over local sockets, whatever Jupyter has registered.
    kernelspec.install(kernel_name="tested", prefix=str(tmp_path))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "share/jupyter"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = jupytext.read(path)
    NotebookClient(
        notebook, kernel_name="tested", resources={"metadata": {"path": tmp_path}}
    ).execute()
    shown = {
        kind
        for cell in notebook.cells
        for x in cell.get("outputs", [])
        for kind in x.get("data", {})
    }
    assert {"text/html", "image/png"} <= shown


def test_links_lead_somewhere_and_every_page_is_listed():
    for page in (*PAGES, ROOT / "CHANGELOG.md"):
        for target in re.findall(r"\]\((?!http)([^)#]+)", text_of(page)):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    assert [x.name for x in PAGES[1:] if f"docs/{x.name}" not in text_of(PAGES[0])] == []


def test_every_public_name_is_documented():
    reference = text_of(ROOT / "docs/api.md")
    for name in pm.__all__:
        assert re.search(rf"`{name}\b", reference), f"docs/api.md lacks {name}"
        item = getattr(pm, name)
        assert item.__doc__, name
        for member, value in inspect.getmembers(item) if inspect.isclass(item) else ():
            is_code = inspect.isfunction(value) or isinstance(value, property)
            assert member.startswith("_") or not is_code or value.__doc__, f"{name}.{member}"
