"""Time and memory of read_data beside pandas.read_csv, for 500,000 rows of 40 columns."""

import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from timing import compare, fastest, finish, report

import pathmod as pm

ROWS, COLUMNS = 500_000, 40
GERMAN = {"sep": ";", "decimal": ","}


def tables():
    rng = np.random.default_rng(1)
    ratings = pd.DataFrame(rng.integers(1, 8, (ROWS, COLUMNS))).add_prefix("q")
    comments = [f"Fine, thanks: {number}" for number in range(ROWS)]
    measured = {f"q{at}": rng.normal(50, 10, ROWS).round(2) for at in range(10)}
    gaps = ratings.astype("Int64").mask(rng.random(ratings.shape) < 0.02)
    yield "Commas", ratings, {}
    yield "Commas and a quoted comment", ratings.assign(q39=comments), {}
    yield "Semicolons", ratings, GERMAN
    yield "Semicolons and ten columns with decimal commas", ratings.assign(**measured), GERMAN
    yield "The same with gaps", gaps.assign(**measured), GERMAN


def write(folder):
    found = []
    for at, (name, table, how) in enumerate(tables()):
        table.to_csv(path := Path(folder, f"{at}.csv"), index=False, **how)
        found.append((name, path, how))
    return found


def added_peak(read):
    """In MB. The peak of the process sees what the parser allocates in C."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    read()
    return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def in_a_new_process(function, argument):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, argument).result()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        readers = {
            name: (partial(pm.read_data, path), partial(pd.read_csv, path, **how))
            for name, path, how in in_a_new_process(write, folder)
        }
        # A process inherits its parent's peak, so memory is measured while this one is small.
        for name, pair in readers.items():
            ours, theirs = (in_a_new_process(added_peak, read) for read in pair)
            detail = f"{ours:.0f} MB / {theirs:.0f} MB"
            report(f"{name}, memory", ours / theirs, at_most=2, detail=detail)
        for name, (ours, theirs) in readers.items():
            pd.testing.assert_frame_equal(ours(), theirs(), check_dtype=False)
            compare(f"{name}, time", *fastest(ours, theirs, rounds=3), at_most=2.5)
    finish()
