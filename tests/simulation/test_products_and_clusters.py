"""Populations with products, and samples in clusters."""

import numpy as np
import pytest

import pathmod as pm
from tests.support import close, quietly, warned

BOTH_STAGES = """X ~~ .3*W; M ~ .4*X + .2*W + .2*X:W + .1*X:X; Y ~ .3*M + .1*W + .2*M:W + 2*1
    K <~ 1*k1 + 2*k2; k1 ~~ .4*k2; K ~ .5*Y; F =~ .8*f1 + .7*f2; F ~ .4*M; F ~~ .2*K"""


def test_constructs_after_products_have_the_stated_moments():
    data = pm.simulate(BOTH_STAGES, 300_000, seed=1)
    close(data.cov(), pm.population_correlations(BOTH_STAGES), 0.012)
    close(data.mean()[["X", "M", "Y"]], [0, 0, 2], 0.01)
    design = np.column_stack([data.M, data.W, data.M * data.W, np.ones(len(data))])
    close(np.linalg.lstsq(design, data.Y)[0][:3], [0.3, 0.1, 0.2], 0.01)


def test_a_study_knows_the_true_values_of_products():
    population = "A ~~ .5*B; M ~ .3*A + .2*B + .4*A:B; Y ~ .5*M"
    model = "M ~ A + B + B:A + A:A; Y ~ M"
    true = {
        of: pm.monte_carlo(population, 30, 2, model=model, of=of, seed=1).table["true"]
        for of in ("paths", "total_effects", "r_squared")
    }
    close(true["paths"][["B:A -> M", "A:A -> M"]], [0.4, 0])
    close(true["total_effects"]["B:A -> Y"], 0.2)
    close(true["r_squared"]["M"], 0.09 + 0.04 + 0.06 + 0.16 * 1.25)


def test_power_of_a_product_rises_with_the_rows():
    result = pm.power("Y ~ .3*A + .3*B + .25*A:B", [30, 400], 12, nboot=39, seed=1)
    small, large = result.table.loc["A:B -> Y"]
    assert small < 0.6 and large == 1


def test_clusters_share_their_part_of_every_variance():
    population = "A =~ .8*a1 + .7*a2; y ~ .5*A"
    data = pm.simulate(population, 100_001, cluster_size=10, icc=0.3, seed=1)
    means, items = data.groupby("cluster").mean(), data.drop(columns="cluster")
    close(items.cov(), pm.population_correlations(population), 0.02)
    close(means.cov(), 0.37 * pm.population_correlations(population), 0.02)
    assert data["cluster"].value_counts().iloc[[0, -1]].tolist() == [10, 1]


def test_a_study_draws_whole_clusters():
    how = {"cluster_size": 20, "icc": 0.6, "nboot": 39, "seed": 1, "of": "paths", "coverage": True}
    study, said = warned(lambda: pm.monte_carlo("y ~ .3*x", 400, 30, **how))
    assert "under 50 clusters" in said and "in clusters of 20" in repr(study)
    outcomes = study._study.run(range(1))
    with quietly():
        boot = pm.bootsempls(pm.sempls("y ~ x", study.sample(0), cluster="cluster"), 39, seed=1)
    close(outcomes.limits.ravel(), boot.summary(of="paths").table[["Lower", "Upper"]].iloc[0])


@pytest.mark.parametrize(
    ("population", "options", "words"),
    [
        ("y ~ .3*x", {"icc": 0.2}, "both cluster_size= and icc="),
        ("y ~ .3*x", {"icc": 1, "cluster_size": 5}, "between 0 and 1"),
        ("y ~ .3*cluster", {"icc": 0, "cluster_size": 5}, "Rename"),
        ("y ~ .3*x + .1*x:x", {"distribution": "heavy_tails"}, "only if it is normal"),
        ("; ".join(f"x{k + 1} ~ .3*x{k} + .1*x{k}:x{k}" for k in range(9)), {}, "too deeply"),
    ],
)
def test_what_is_refused(population, options, words):
    with pytest.raises(pm.PathmodError, match=words):
        pm.simulate(population, 20, **options)


@pytest.mark.parametrize("distribution", ["heavy_tails", "very_heavy_tails"])
def test_heavy_tails_keep_the_intraclass_correlation(distribution):
    data = pm.simulate(
        "Y ~ 0.5*A", 100_000, cluster_size=2, icc=0.3, distribution=distribution, seed=1
    )
    close(np.corrcoef(data["Y"][::2], data["Y"][1::2])[0, 1], 0.3, 0.03)
