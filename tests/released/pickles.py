"""Pickles whose pandas and Dask parts are rebuilt by constructors, so that any version reads them.

Objects of pathmod are stored exactly as ``pickle.dumps`` stores them.
"""

import dataclasses
import io
import pickle

import dask.dataframe as dd
import pandas as pd


def dumps(stored, classes):
    """Also enters each of pathmod's classes in ``classes``, with the names of its fields."""
    file = io.BytesIO()
    _Pickler(file, classes).dump(stored)
    return file.getvalue()


class _Pickler(pickle.Pickler):
    def __init__(self, file, classes):
        super().__init__(file, protocol=4)
        self.classes = classes

    def reducer_override(self, x):
        if isinstance(x, type) and x.__module__.startswith("pathmod"):
            fields = dataclasses.fields(x) if dataclasses.is_dataclass(x) else ()
            self.classes[f"{x.__module__}:{x.__qualname__}"] = [field.name for field in fields]
        if isinstance(x, dd.DataFrame):
            return partitioned, (x.compute(), x.npartitions)
        if isinstance(x, pd.Index):
            return index, (*_cells(x), list(x.names))
        if isinstance(x, pd.Series):
            return series, (_subclass(x), *_cells(x), x.index, x.name, x.attrs)
        if isinstance(x, pd.DataFrame):
            columns = [_cells(column) for _, column in x.items()]
            extra = {name: getattr(x, name) for name in x._metadata}
            return frame, (_subclass(x), columns, x.index, x.columns, x.attrs, extra)
        return NotImplemented


def _subclass(x):
    return type(x) if type(x).__module__.startswith("pathmod") else None


def _cells(x):
    """Text has no type of its own here, as pandas 2 and 3 differ on it."""
    return x.tolist(), str(x.dtype) if x.dtype.kind in "biuf" else None


def _as(subclass, plain, extra):
    """What unpickling does with a subclass: no ``__init__``, and the state set directly."""
    if subclass is None:
        return plain
    rebuilt = subclass.__new__(subclass)
    rebuilt.__setstate__(plain.__getstate__() | {"_metadata": subclass._metadata} | extra)
    return rebuilt


def partitioned(table, partitions):
    return dd.from_pandas(table, partitions)


def index(cells, dtype, names):
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(cells, names=names)
    return pd.Index(cells, dtype, name=names[0])


def series(subclass, cells, dtype, labels, name, attrs):
    plain = pd.Series(cells, labels, dtype, name)
    plain.attrs = attrs
    return _as(subclass, plain, {})


def frame(subclass, columns, labels, names, attrs, extra):
    cells = {at: pd.Series(cells, dtype=dtype) for at, (cells, dtype) in enumerate(columns)}
    plain = pd.DataFrame(cells, range(len(labels))).set_axis(labels).set_axis(names, axis=1)
    plain.attrs = attrs
    return _as(subclass, plain, extra)
