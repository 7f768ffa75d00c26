"""PLS-POS beside the PyPI package seminrExtras, which is run and never read.

Both maximise the published, unweighted sum of R², with the path scheme and the same smallest class.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import peer
from segments_schemes import MODEL, draw, percent_correct
from seminrExtras import assess_pos
from timing import compare, finish, processor_time, report

import pathmod as pm

STARTS, PEER_ITERATIONS, MIN_SIZE, ECSI_SECONDS = 3, 400, 20, 15
SCHEME_1 = pd.read_csv(Path(__file__).parents[1] / "tests/reference/data/sim_classes_scheme1.csv")
CASES = [
    ("Scheme 1", MODEL, SCHEME_1.rename(columns={"true_class": "group"})),
    ("Scheme 3", MODEL, draw(3, np.random.default_rng(1))),
    ("ECSI", pm.datasets.ECSI, pm.datasets.mobi()),
]
warnings.simplefilter("ignore", pm.PathmodWarning)


def side_by_side(name, text, data):
    model = pm.parse(text)
    fit, peer_fit = pm.sempls(model, data, wscheme="path"), peer.estimate(model, data)
    theirs, their_seconds = processor_time(
        lambda: assess_pos(peer_fit, 2, STARTS, PEER_ITERATIONS, min_segment_size=MIN_SIZE, seed=1)
    )
    options = {"random_starts": STARTS, "min_size": MIN_SIZE, "seed": 1, "progress": False}
    ours, seconds = processor_time(lambda: pm.pos(fit, 2, weighted=False, **options))
    compare(f"{name}: seminrExtras / pathmod", their_seconds, seconds, at_least=1)
    detail = f"{ours.objective:.3f} - {theirs.objective:.3f}"
    lead = ours.objective - theirs.objective
    report(f"{name}: objective, pathmod - seminrExtras", lead, at_least=0, detail=detail)

    labels = np.asarray(theirs.segment_assignment)
    refits = (pm.sempls(model, rows, wscheme="path") for _, rows in data.groupby(labels))
    apart = abs(sum(x.rSquared()["R-squared"].sum() for x in refits) - theirs.objective)
    report(
        f"{name}: its objective, less that of pathmod's fits to its classes", apart, at_most=1e-4
    )
    if "group" in data:
        correct = [percent_correct(x, data["group"]) for x in (ours.membership, labels)]
        print("  % correct: pathmod {:.1f}, seminrExtras {:.1f}".format(*correct))


for case in CASES:
    side_by_side(*case)
ecsi = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
seconds = processor_time(lambda: pm.pos(ecsi, 2, seed=1, progress=False))[1]
report("ECSI, default settings: seconds", seconds, at_most=ECSI_SECONDS)
finish()
