"""Side-by-side timing, shared by the benchmark scripts."""

import os
import platform
import sys
import time
import tracemalloc

import numpy as np

missed = []


def fastest(*functions, rounds=5, calls=1):
    """Seconds per call of each function: its best round, with the rounds interleaved."""
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for at, function in enumerate(functions):
            began = time.perf_counter()
            for _ in range(calls):
                function()
            best[at] = min(best[at], (time.perf_counter() - began) / calls)
    return best


def processor_time(function, *arguments):
    """The result of one call, and its seconds on the processor, which other jobs hardly change."""
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def peak_bytes(function):
    """The most extra memory that a call holds."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def report(what, figure, at_least=None, at_most=None, detail=""):
    """Print a figure beside its target, and remember a miss for the exit code."""
    met = (at_least is None or figure >= at_least) and (at_most is None or figure <= at_most)
    bounds = (("at least", at_least), ("at most", at_most))
    target = ", ".join(f"{word} {bound:g}" for word, bound in bounds if bound is not None)
    verdict = f" [{target}: {'met' if met else 'MISSED'}]" if target else ""
    print(f"{what}: {figure:.4g}{verdict}{f' ({detail})' if detail else ''}", flush=True)
    if not met:
        missed.append(what)


def compare(what, numerator, denominator, **target):
    detail = f"{duration(numerator)} / {duration(denominator)}"
    report(what, numerator / denominator, detail=detail, **target)


def finish():
    print(
        f"\n{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}"
    )
    sys.exit(1 if missed else 0)
