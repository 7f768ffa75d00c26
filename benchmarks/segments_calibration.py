"""How often the tests find classes that do not exist, and the suggested number is the true one."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from segments_schemes import MODEL, draw, one_class, together
from timing import finish, report

import pathmod as pm

warnings.simplefilter("ignore", pm.PathmodWarning)
model, rng = pm.parse(MODEL), np.random.default_rng(1)


def homogeneous():
    return one_class(rng, (0.2, 0.2), rows=400)


def three_classes():
    kinds = [((0.9, 0.1), 0.0), ((0.1, 0.9), 1.8), ((0.6, 0.6), 3.6)]
    return together(one_class(rng, paths, shift, rows=130) for paths, shift in kinds)


def rejects(data):
    result = pm.rebus(pm.sempls(model, data), 2, seed=rng, progress=False)
    return result.homogeneity_test(19, seed=rng, progress=False).p_value <= 0.05


for name, source, runs in [
    ("normal data", homogeneous, 40),
    ("skewed data", lambda: np.exp(0.5 * one_class(rng, (0.7, 0.7), rows=400)), 20),
    ("scheme 1", lambda: draw(1, rng), 10),
    ("scheme 1 without the shift", lambda: draw(1, rng, 0.0), 10),
]:
    report(
        f"homogeneity_test, {name}: rejections in {runs}",
        sum(rejects(source()) for _ in range(runs)),
    )

for classes, source in [(2, lambda: draw(1, rng)), (3, three_classes)]:
    fits = [pm.sempls(model, source()) for _ in range(10)]
    for method in (pm.rebus, pm.fimix):
        right = sum(method(fit, seed=rng, progress=False).classes == classes for fit in fits)
        report(f"{method.__name__} suggests the true {classes} classes, in 10", right)

ecsi = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
for name, source in [
    ("normal data", lambda: pm.sempls(model, homogeneous())),
    ("ECSI", lambda: ecsi),
]:
    split = []
    for _ in range(500):
        fit = source()
        noise = pd.DataFrame(rng.integers(4, size=(fit.N, 5)), columns=list("abcde"))
        grow = partial(pm.pathmox, fit, noise, nominal=list("abcde"), max_depth=1)
        trees = grow(adjust="none"), grow(), grow(adjust="permutation", permutations=100, seed=rng)
        split.append([tree.classes > 1 for tree in trees])
    for adjust, share in zip(("none", "bonferroni", "permutation"), np.mean(split, 0), strict=True):
        report(f"pathmox, {name}, adjust={adjust}: % of 500 split on noise", 100 * share)
finish()
