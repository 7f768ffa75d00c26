"""20 million rows from Parquet on two Dask workers: time, and each worker's peak memory."""

import resource
import sys
import tempfile
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from timing import finish, report

import pathmod as pm

FILES, ROWS = 100, 200_000


def write_part(folder, number):
    rng, mobi = np.random.default_rng(number), pm.datasets.mobi()
    values = (
        mobi.to_numpy(float)[rng.integers(0, 250, ROWS)] + rng.integers(0, 100, (ROWS, 24)) / 100
    )
    pd.DataFrame(values, columns=mobi.columns).to_parquet(f"{folder}/{number:03}.parquet")


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 976.6
    )


def timed(what, function):
    began = time.perf_counter()
    result = function()
    report(f"Seconds for {what}", time.perf_counter() - began)
    return result


def main():
    settings = {"host": "127.0.0.1", "processes": True, "dashboard_address": None}
    with tempfile.TemporaryDirectory() as folder:
        for number in range(FILES):
            write_part(folder, number)
        with (
            LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
            Client(cluster) as client,
        ):
            table = dd.read_parquet(folder)
            fit = timed("the fit", lambda: pm.sempls(pm.datasets.ECSI, table))
            report("Rows", fit.N, at_least=FILES * ROWS)
            timed("100 resamples", lambda: pm.bootsempls(fit, 100, seed=1).summary())
            spread = timed("the scores", lambda: fit.factor_scores.std().compute())
            report("Largest gap of a score's sd from 1", (spread - 1).abs().max(), at_most=1e-9)
            report(
                "Peak MB of the larger worker",
                max(client.run(peak_megabytes).values()),
                at_most=1000,
            )
            some = table.partitions[:5]
            lazy, plain = (
                pm.sempls(pm.datasets.ECSI, x).coef()["Estimate"] for x in (some, some.compute())
            )
            report(
                "Largest difference from the fit in memory",
                (lazy - plain).abs().max(),
                at_most=1e-9,
            )
    finish()


if __name__ == "__main__":
    main()
