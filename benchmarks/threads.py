"""Whether threads over chunks pay. Run it as it is, and again with OMP_NUM_THREADS=1."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import workloads
from timing import compare, fastest, finish

import pathmod as pm

with ThreadPoolExecutor(os.cpu_count()) as executor:
    for name, work in (("short", workloads.short()), ("long", workloads.long())):
        fit = pm.sempls(*work[:2], wscheme="path")
        alone = partial(pm.bootsempls, fit, 5000, seed=1, progress=False)
        times = fastest(partial(alone, executor=executor), alone, rounds=9)
        compare(f"5,000 resamples of the {name} table, with threads / without", *times)
finish()
