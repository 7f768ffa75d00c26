"""The cost of a Monte Carlo study and of a consistent bootstrap; delta against bootstrap."""

import warnings

import numpy as np
from dijkstra_henseler import CONSISTENT, PLAIN, summers
from timing import compare, fastest, finish, report

import pathmod as pm

warnings.simplefilter("ignore", pm.PathmodWarning)  # some resamples are inadmissible


def draw_table_8():
    """In pieces that stay in the cache, which is the fastest way for NumPy."""
    generator, piece = np.random.default_rng(1), np.empty((20, 100, 54))
    for _ in range(500):
        generator.standard_normal(out=piece)


study, draws = fastest(
    lambda: pm.monte_carlo(summers(9), 100, 10_000, seed=1, progress=False, **CONSISTENT),
    draw_table_8,
    rounds=3,
)
compare("Table 8's study / drawing its random numbers", study, draws, at_most=8)

cases = {
    "ECSI": (pm.datasets.ECSI, pm.datasets.mobi(), {}),
    "Summers": (summers(values=False), pm.simulate(summers(), 300, seed=1), PLAIN),
}
for name, (model, data, options) in cases.items():
    fits = [pm.sempls(model, data, consistent=flag, **options) for flag in (True, False)]
    runs = [lambda fit=fit: pm.bootsempls(fit, 5000, seed=1).summary() for fit in fits]
    compare(f"{name}, consistent / plain bootstrap", *fastest(*runs, rounds=7), at_most=2)

# The centroid scheme jumps where eta1 and eta5, which correlate by 0.05, change sign. The
# bootstrap sees that and slopes do not, so it shows in those constructs' loadings.
for scheme in ("centroid", "factorial"):
    for distribution, kinds in {
        "normal": ("normal", "distribution_free"),
        "heavy_tails": ("distribution_free",),
    }.items():
        data = pm.simulate(summers(), 1000, distribution=distribution, seed=1)
        fit = pm.sempls(summers(values=False), data, **CONSISTENT | {"wscheme": scheme})
        boot = pm.bootsempls(fit, 10_000, seed=1)
        for kind in kinds:
            for of in ("paths", "loadings"):
                delta = pm.delta_method(fit, kind, of=of).table["Std.Error"]
                gaps = (delta / boot.summary(of=of).table["Std.Error"] - 1).abs()
                what = f"Delta ({kind}) against bootstrap, {scheme}, {distribution} data, {of}"
                report(f"{what}, largest gap", gaps.max(), at_most=0.1, detail=gaps.idxmax())
finish()
