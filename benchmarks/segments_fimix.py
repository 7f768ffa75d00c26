"""FIMIX beside the PyPI package seminrExtras, which is run and never read."""

import numpy as np
import pandas as pd
import peer
from segments_schemes import MODEL, draw
from seminrExtras import assess_fimix
from timing import compare, fastest, finish, report

import pathmod as pm

STARTS, TOLERANCE = 10, 1e-8
SCHEME_3 = draw(3, np.random.default_rng(1))
CASES = [
    ("Scheme 3", MODEL, SCHEME_3, 2),
    ("ECSI", pm.datasets.ECSI, pm.datasets.mobi(), 2),
    ("ECSI", pm.datasets.ECSI, pm.datasets.mobi(), 3),
]


def side_by_side(name, text, data, classes):
    model = pm.parse(text)
    fit, peer_fit = pm.sempls(model, data, wscheme="path"), peer.estimate(model, data)

    def theirs():
        return assess_fimix(peer_fit, classes, STARTS, stop_criterion=TOLERANCE, seed=1)

    def ours(fit=fit):
        return pm.fimix(fit, classes, random_starts=STARTS, tol=TOLERANCE, seed=1, progress=False)

    what = f"{name}, {classes} classes"
    compare(f"{what}: seminrExtras / pathmod", *fastest(theirs, ours, rounds=3), at_least=5)
    # Likelihoods compare only on the same numbers. The two PLS fits stop at scores that differ in
    # the ninth decimal, which moves ln L by more than either EM's error, so both get the peer's.
    scores = pd.DataFrame(peer_fit.construct_scores.values, columns=peer_fit.construct_scores.cols)
    equations = "\n".join(f"{target} ~ {source}" for source, target in model.paths)
    lead = ours(pm.sempls(equations, scores)).log_likelihood - theirs().log_likelihood
    report(f"{what}: log-likelihood, pathmod - seminrExtras", lead, at_least=0)


for case in CASES:
    side_by_side(*case)
finish()
