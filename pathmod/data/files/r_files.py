"""R's .rds and .rda files, one object and one column at a time, so that no other part can block."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pathmod.data.files.choosing import named, the_best
from pathmod.data.files.declared import Declared
from pathmod.data.files.layout import without_copies
from pathmod.data.files.options import ReadOptions
from pathmod.errors import DataError, import_extra, listing, warn

_INTEGER64_NA = np.iinfo(np.int64).min


class _Workspace:
    """The parsed objects of a file by name, and the means to convert them."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.rdata = rdata = import_extra("rdata", "Reading R files")
        self.convert = rdata.conversion.SimpleConverter(
            default_encoding=encoding or "utf-8"
        ).convert
        try:
            root = rdata.parser.parse_file(path).object
        except Exception as error:  # rdata has many, some without words
            raise DataError(
                f"{path.name!r} cannot be read as R ({error!r:.100}). If R opens it, save the one "
                'object alone, as with saveRDS(data, "data.rds").'
            ) from error
        is_list = root.info.type.name == "LIST"
        self.objects = dict(self.tagged(root)) if is_list else {path.stem: root}

    def tagged(self, node: Any) -> Iterator[tuple[str, Any]]:
        """The entries of one of R's pair lists."""
        while node is not None and node.info.type.name == "LIST":
            yield str(self.convert(node.tag)), node.value[0]
            node = node.value[1]

    def attribute(self, node: Any, name: str) -> Any:
        found = dict(self.tagged(node.attributes)).get(name)
        return None if found is None else self.convert(found)

    def classes(self, node: Any) -> list[str]:
        return [] if (found := self.attribute(node, "class")) is None else list(found)

    def is_table(self, node: Any) -> bool:
        """A data frame, or a plain matrix of numbers with names."""
        if node.info.type.name == "VEC":
            return "data.frame" in self.classes(node)
        if node.info.type.name not in ("INT", "REAL", "LGL") or "table" in self.classes(node):
            return False
        has_names = "dimnames" in dict(self.tagged(node.attributes))
        return has_names and len(self.attribute(node, "dim")) == 2


@contextmanager
def _opened(path: Path, encoding: str | None) -> Iterator[_Workspace]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes, such as tibbles, that it reads as plain
        yield _Workspace(path, encoding)


def r_objects(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """Those of a file's objects that Python can hold, by name."""
    objects = {}
    with _opened(path, encoding) as workspace:
        for name, node in workspace.objects.items():
            with suppress(Exception):
                objects[name] = workspace.convert(node)
    return objects


def read_r(path: Path, options: ReadOptions) -> pd.DataFrame:
    with _opened(path, options.encoding) as workspace:
        nodes = {name: x for name, x in workspace.objects.items() if workspace.is_table(x)}
        titles = nodes if options.name is None else [named(nodes, options.name, path.name)]
        read = {}
        for title in titles:
            with suppress(
                *[ValueError] * (len(titles) > 1)
            ):  # an odd matrix, such as a time series
                read[title] = _Table(workspace, nodes[title])
    merits = {title: options.found_in(x.table.columns) for title, x in read.items()}
    rows = {title: len(x.table) * (not options.all_in(x.table.index)) for title, x in read.items()}
    chosen = read[the_best("name", merits, path.name, rows)]
    if left_out := [name for name in chosen.left_out if options.uses(name)]:
        warn(f"In {path.name!r}, {listing(left_out)} is no plain column, and was left out.")
    chosen.declared.report(chosen.table, path.name, options)
    return chosen.table


class _Table:
    def __init__(self, workspace: _Workspace, node: Any) -> None:
        self.workspace, self.declared, self.left_out = workspace, Declared(), list[str]()
        if node.info.type.name != "VEC":
            self.table: pd.DataFrame = workspace.convert(node).to_pandas()
            self.table.columns = pd.Index(map(str, self.table.columns))
            return
        build = workspace.rdata.conversion.dataframe_constructor
        rows = {"row.names": workspace.attribute(node, "row.names")}
        parts, names = [build({}, rows)], workspace.attribute(node, "names")
        for name, column in zip([] if names is None else map(str, names), node.value, strict=False):
            try:
                parts.append(build({name: self._column(name, column)}, rows))
            except Exception:  # a column can be any object
                self.left_out.append(name)
        self.table = without_copies(pd.concat(parts, axis=1))
        self._labels_from_stata(node, [] if names is None else list(map(str, names)))

    def _labels_from_stata(self, node: Any, names: list[str]) -> None:
        """foreign keeps them with the table."""
        keys, sets = (self.workspace.attribute(node, x) for x in ("val.labels", "label.table"))
        for name, key in zip(names, keys if isinstance(sets, dict) else (), strict=False):
            self._note_labels(name, sets.get(str(np.asarray(key))))

    def _note_labels(self, name: str, labels: Any) -> None:
        if hasattr(labels, "dims"):
            texts = labels.coords[labels.dims[0]].to_numpy().tolist()
            self.declared.labels[name] = dict(zip(labels.to_numpy().tolist(), texts, strict=True))

    def _column(self, name: str, node: Any) -> Any:
        """With what haven, foreign and bit64 keep in its attributes."""
        workspace = self.workspace
        if node.info.type.name not in ("INT", "REAL") or "factor" in workspace.classes(node):
            values = workspace.convert(node)
            if (codes := workspace.attribute(node, "na_values")) is not None:
                self.declared.blanked[name] = int((coded := np.isin(values, codes)).sum())
                return np.where(coded, np.array(None), values)
            return values.to_numpy() if hasattr(values, "dims") else values
        values = node.value
        if "integer64" in workspace.classes(node):
            whole = np.asarray(values, dtype=float).view(np.int64)
            return pd.arrays.IntegerArray(whole, whole == _INTEGER64_NA)
        for attribute in ("labels", "value.labels"):
            self._note_labels(name, workspace.attribute(node, attribute))
        codes, span = (workspace.attribute(node, x) for x in ("na_values", "na_range"))
        if codes is None and span is None:
            return values
        values = np.ma.filled(values.astype(float), np.nan)
        coded = np.isin(values, [] if codes is None else codes)
        if span is not None:
            coded |= (values >= float(span[0])) & (values <= float(span[1]))
        self.declared.blanked[name] = int(coded.sum())
        return np.where(coded, np.nan, values)
