"""``read_model``: model text, SmartPLS 2 files, and ``plsm`` objects that R saved."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pathmod.data.files.decoding import decode
from pathmod.data.files.r_files import r_objects
from pathmod.errors import DataError, ModelError, OptionError, listing
from pathmod.files import FilePath
from pathmod.interop.model_files import AS_TEXT, model_bytes
from pathmod.interop.smartpls import read_splsm
from pathmod.model.model import Model
from pathmod.model.tables import Arrows, model_from_arrows
from pathmod.syntax.parser import parse


def read_model(
    path: FilePath,
    *,
    order: str | None = None,
    encoding: str | None = None,
    name: str | None = None,
) -> Model:
    """Read a model from a text file, a .splsm file, or an .rda or .rds file of semPLS.

    Parameters
    ----------
    path
        The file.
    order
        Of the constructs: "generic" (causes before effects) or "alphabetical".
    encoding
        Of a text file, if it is not detected.
    name
        Picks one of several models in an .rda file.

    Returns
    -------
    Model
        The model that the file holds.

    Examples
    --------
    >>> import pathmod as pm
    >>> text = pm.to_lavaan("A =~ a1 + a2; y ~ A", file="model.txt")
    >>> pm.read_model("model.txt").paths
    (('A', 'y'),)
    """
    content, title = model_bytes(path)
    suffix = Path(title).suffix.lower()
    if suffix in (".rda", ".rdata", ".rds"):
        model = _saved_by_r(Path(path).expanduser(), name, encoding)
        return model if order is None else replace(model, order=order)
    if name is not None:
        raise OptionError(f"name= picks an object in an R file, which {title!r} is not.")
    if suffix == ".splsm":
        if encoding is not None:
            raise OptionError("A .splsm file declares its own encoding. Leave out encoding=.")
        return read_splsm(path, order or "generic")
    text = decode(content, title, encoding, error=ModelError)
    if text.lstrip().startswith("<?xml"):
        raise ModelError(
            f"{title!r} is XML, such as a project of ADANCO. Only a model of SmartPLS 2 can be "
            f"read, under a name that ends in .splsm. {AS_TEXT}."
        )
    return parse(text, order)


def _saved_by_r(file: Path, name: str | None, encoding: str | None) -> Model:
    try:
        objects = r_objects(file, encoding)
    except DataError as error:
        raise ModelError(str(error)) from error
    # A fitted sempls object carries its model.
    lists = {x: item.get("model", item) for x, item in objects.items() if isinstance(item, dict)}
    models = {
        title: item
        for title, item in lists.items()
        if isinstance(item, dict) and {"strucmod", "measuremod"} <= item.keys()
    }
    if name in models or (name is None and len(models) == 1):
        saved = models[name or next(iter(models))]
        order = str(np.ravel(saved.get("order", "generic"))[0])
        return model_from_arrows(_arrows(saved["strucmod"]), _arrows(saved["measuremod"]), order)
    if not models:
        raise ModelError(f"{file.name!r} holds no plsm object of semPLS.")
    raise ModelError(f"{file.name!r} holds the models {listing(models)}. Choose one with name=.")


def _arrows(matrix: Any) -> Arrows:
    """R stores a matrix column by column, and one of text arrives without its shape."""
    sources, targets = np.ravel(np.asarray(matrix), order="F").reshape(2, -1)
    return list(dict.fromkeys(zip(map(str, sources), map(str, targets), strict=True)))
