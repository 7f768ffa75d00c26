"""A page for each public name, written from ``__all__`` and filled from the docstrings."""

import inspect
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import pathmod as pm
from pathmod.sklearn import PLSPathModel

CLASSES = {name: x for name in pm.__all__ if inspect.isclass(x := getattr(pm, name))}
# Users write these themselves. The other classes are results, whose constructors are private.
CONSTRUCTED = {"Diagram", "PLSPathModel", "RRandom"}
_SHOWN_AS = {"Table": "DataFrame", "Annotated": "Series", "Text": "str", "NoneType": "None"}


def _heading(text: str, rule: str = "=") -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def members_of(kind: type) -> dict[str, type]:
    """The public members that pathmod defines, each with the class that defines it."""
    found = {}
    for owner in reversed(kind.__mro__):
        if owner.__module__.partition(".")[0] == "pathmod":
            names = [*inspect.get_annotations(owner), *vars(owner)]
            found |= {name: owner for name in names if not name.startswith("_")}
    return dict(sorted(found.items(), key=lambda item: item[0].lower()))


def _type_text(annotation: Any) -> str:
    text = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    text = re.sub(r"(?:\w+\.)+(?=\w)|'", "", text)
    text = re.sub(r"ndarray\[.*dtype\[\w+\]\]", "ndarray", text).replace("Series[Any]", "Series")
    return re.sub(r"\w+", lambda word: _SHOWN_AS.get(word[0], word[0]), text)


def _member_entry(title: str, name: str, owner: type) -> tuple[str, str]:
    """The section that a member belongs to, and its directive."""
    value = vars(owner).get(name)
    if inspect.isfunction(value) and value is getattr(pm, name, None):
        more = "..." if len(inspect.signature(value).parameters) > 1 else ""
        same = f"The function :func:`~pathmod.{name}`, applied to this object."
        return "Methods", f".. method:: {title}.{name}({more})\n\n   {same}\n\n"
    if inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
        return "Methods", f".. automethod:: {title}.{name}\n\n"
    if isinstance(value, property | cached_property):
        return "Attributes", f".. autoproperty:: {title}.{name}\n\n"
    annotation = inspect.get_annotations(owner).get(name, type(value))
    return "Attributes", f".. attribute:: {title}.{name}\n   :type: {_type_text(annotation)}\n\n"


def _class_page(title: str, kind: type) -> str:
    base = next((x for x in kind.__mro__[1:] if x in CLASSES.values()), None)
    page = f".. autoclass:: {title}\n\n"
    # Members of an abstract base say more where they are implemented.
    shared = members_of(base) if base and not inspect.isabstract(base) else {}
    sections = {"Attributes": "", "Methods": ""}
    inherited = []
    for name, owner in members_of(kind).items():
        if base and shared.get(name) is owner:
            inherited.append(f":obj:`~{_documented_in(base, name).__name__}.{name}`")
        else:
            section, entry = _member_entry(title, name, owner)
            sections[section] += entry
    if base:
        page += f"It is a kind of :class:`{base.__name__}`"
        page += f", from which it has {', '.join(inherited)}.\n\n" if inherited else ".\n\n"
    return page + "".join(_heading(x, "-") + text for x, text in sections.items() if text)


def _documented_in(kind: type, member: str) -> type:
    """The most general public class that has this very member."""
    public = [x for x in kind.__mro__ if x in CLASSES.values() and not inspect.isabstract(x)]
    return [x for x in public if members_of(x).get(member) is members_of(kind)[member]][-1]


def _datasets_page() -> str:
    page = ".. automodule:: pathmod.datasets\n\n"
    for name in pm.datasets.__all__:
        if isinstance(value := getattr(pm.datasets, name), str):
            lines = "".join(f"      {line}\n" for line in value.splitlines())
            page += f".. data:: {name}\n\n   .. code-block:: text\n\n{lines}\n"
        else:
            page += f".. autofunction:: {name}\n\n"
    return page + "See :doc:`/pathmod/datasets/NOTICE`.\n"


def _sklearn_page() -> str:
    page = ".. currentmodule:: pathmod.sklearn\n\nImport it from ``pathmod.sklearn``.\n\n"
    page += ".. autoclass:: PLSPathModel\n\n" + _heading("Methods", "-")
    own = [x for x in members_of(PLSPathModel) if inspect.isfunction(vars(PLSPathModel).get(x))]
    page += "".join(f".. automethod:: PLSPathModel.{name}\n\n" for name in own)
    # Their docstrings link into scikit-learn's own manual.
    others = [f"``{x}``" for x in dir(PLSPathModel) if x not in own and not x.startswith("_")]
    return page + f"From scikit-learn it has {', '.join(others)}.\n"


def _pages() -> dict[str, dict[str, str]]:
    """By folder and name. Folders keep ``power`` and ``Power`` apart on any file system."""
    pages: dict[str, dict[str, str]] = {x: {} for x in ("functions", "classes", "errors", "others")}
    for name in sorted(pm.__all__, key=str.lower):
        item = getattr(pm, name)
        if name in CLASSES:
            folder = "errors" if issubclass(item, Exception) else "classes"
            pages[folder][name] = _class_page(name, item)
        elif callable(item):
            pages["functions"][name] = f".. autofunction:: {name}\n"
        elif item is pm.datasets:
            pages["others"][name] = _datasets_page()
        elif name != "__version__":
            raise TypeError(f"The reference has no kind of page for pathmod.{name}.")
    pages["others"]["sklearn.PLSPathModel"] = _sklearn_page()
    return pages


def write_reference(folder: Path) -> None:
    module = ".. currentmodule:: pathmod\n\n"
    index = _heading("Functions and classes") + module
    index += (
        "Every public name, from its docstring. All but the last are reached as ``pm.<name>`` "
        "after ``import pathmod as pm``. :doc:`/docs/api` sorts them by purpose.\n\n"
        f".. data:: __version__\n\n   The release: {pm.__version__}.\n\n"
    )
    for kind, pages in _pages().items():
        (folder / kind).mkdir(parents=True)
        for name, page in pages.items():
            text = _heading(name) + module + page
            (folder / kind / f"{name}.rst").write_text(text, encoding="utf-8")
        names = "".join(f"   {name}\n" for name in pages)
        files = "".join(f"   {kind}/{name}\n" for name in pages)
        index += _heading(kind.capitalize(), "-")
        index += f".. autosummary::\n   :nosignatures:\n\n{names}\n"
        index += f".. toctree::\n   :hidden:\n\n{files}\n"
    (folder / "index.rst").write_text(index, encoding="utf-8")
