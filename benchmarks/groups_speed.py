"""Group comparisons of ECSI beside seminr's, and permutations beside a bootstrap."""

import numpy as np
import peer
import seminr
from timing import compare, fastest, finish, report

import pathmod as pm

data, model = pm.datasets.mobi(), pm.parse(pm.datasets.ECSI)
first = np.arange(len(data)) % 5 < 2
ours, theirs = pm.sempls(model, data, wscheme="path"), peer.estimate(model, data)
quiet = {"seed": 1, "progress": False}


def our_comparison():
    return pm.compare_groups(ours, ~first, test="henseler", nboot=2000, **quiet)


def their_comparison(nboot):
    return seminr.estimate_pls_mga(theirs, first.tolist(), nboot=nboot, seed=1)


estimates = our_comparison().table["estimate_1"]
gap = max(abs(x.group1_beta - estimates[f"{x.source} -> {x.target}"]) for x in their_comparison(5))
report("Largest difference between the two packages' paths in a group", gap, at_most=1e-6)

slow, fast = fastest(lambda: their_comparison(2000), our_comparison, rounds=3)
compare("2,000 resamples a group, seminr / pathmod", slow, fast, at_least=100)

bootstrap, permutations, invariance = fastest(
    lambda: pm.bootsempls(ours, 5000, **quiet).summary(),
    lambda: pm.compare_groups(ours, first, permutations=5000, **quiet),
    lambda: pm.micom(ours, first, permutations=5000, **quiet),
    rounds=9,
)
compare("5,000 permutations / 5,000 resamples", permutations, bootstrap, at_most=3)
compare("MICOM with 5,000 permutations / 5,000 resamples", invariance, bootstrap)
finish()
