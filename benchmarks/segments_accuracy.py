"""How many rows each method classifies correctly, and in what time. Name methods to run only those.

Every method gets the same ten data sets of each scheme, with two classes of 200 rows.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
import pandas as pd
from segments_schemes import MODEL, draw, percent_correct
from timing import finish, processor_time, report

import pathmod as pm

DATA_SETS, MARGIN, TIME_FACTOR = 10, 2, 3
# The scheme, and the shift in the outcome's mean.
COLUMNS = {
    "Scheme 1": (1, 1.8),
    "2": (2, 1.8),
    "3": (3, 1.8),
    "Paths alone": (1, 0.0),
    "Loadings alone": (2, 0.0),
}
model = pm.parse(MODEL)
warnings.simplefilter("ignore", pm.PathmodWarning)


@dataclass
class Method:
    """``expected`` % correct, by column, and ``seconds`` are those of a separate prototype."""

    search: Callable
    estimator: Callable = pm.sempls
    options: dict = field(default_factory=dict)
    expected: tuple = ()
    seconds: float | None = None

    def run(self, fit, seed):
        return self.search(fit, classes=2, seed=seed, progress=False, **self.options)


METHODS = {
    "rebus": Method(pm.rebus),
    "rebus(random_starts=0)": Method(pm.rebus, options={"random_starts": 0}),
    "tpm": Method(pm.tpm, options={"target": "Satisfaction"}),
    "fimix": Method(pm.fimix),
    "pos": Method(pm.pos, expected=(91.7, 98.3, 88.0, 82.8), seconds=2),
    "gas": Method(pm.gas, expected=(91.7, 98.3, 88.0, 82.9), seconds=3),
    # In scheme 2 a wrong partition often has the lower objective, so the starts decide.
    "fuzzy_gsca": Method(
        pm.fuzzy_gsca, pm.gsca, {"random_starts": 4}, (92.5, None, 88.1, 80.5), 0.6
    ),
    "fuzzy_gsca(fuzziness=2)": Method(
        pm.fuzzy_gsca, pm.gsca, {"random_starts": 4, "fuzziness": 2}, (91.0, None, 86.0, 80.6), 0.4
    ),
    "stemm": Method(pm.stemm, pm.cbsem, {"random_starts": 6}, (93.2, 99.2, 91.8, 82.5)),
    "stemm(equal=())": Method(
        pm.stemm, pm.cbsem, {"random_starts": 6, "equal": ()}, (92.9, 99.4, 96.1, 80.9, 77)
    ),
    "bayes_stemm": Method(
        pm.bayes_stemm, pm.cbsem, {"random_starts": 6, "warmup": 100, "draws": 250}
    ),
}
# With their default settings.
SECONDS = {"stemm": 2, "bayes_stemm": 2 + 8}


def row(name, method):
    cells, seconds = {}, []
    for (column, (scheme, shift)), expected in zip_longest(COLUMNS.items(), method.expected):
        correct = []
        for seed in range(DATA_SETS):
            data = draw(scheme, np.random.default_rng(seed), shift)
            result, took = processor_time(method.run, method.estimator(model, data), seed)
            correct.append(percent_correct(result.membership, data["group"]))
            seconds.append(took)
        cells[column] = np.mean(correct)
        if expected is not None:
            limits = expected - MARGIN, expected + MARGIN
            report(f"{name}, {column}: % correct", cells[column], *limits)
    if method.seconds:
        report(
            f"{name}: seconds of the slowest call",
            max(seconds),
            at_most=TIME_FACTOR * method.seconds,
        )
    if name in SECONDS:
        fits = [pm.cbsem(model, draw(x, np.random.default_rng(0), y)) for x, y in COLUMNS.values()]
        slowest = max(processor_time(Method(method.search).run, fit, 0)[1] for fit in fits)
        report(f"{name}: seconds by default", slowest, at_most=TIME_FACTOR * SECONDS[name])
    return cells | {"Median ms": 1000 * np.median(seconds)}


table = {name: row(name, METHODS[name]) for name in sys.argv[1:] or METHODS}
print(f"\n{pd.DataFrame(table).T.round(1).to_string()}")
finish()
