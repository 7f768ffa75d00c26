"""The strength and the validity of instruments, from the construct correlations."""

from collections.abc import Iterator

import numpy as np

from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Instrumented, Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.paths import explained_share


def suspect_paths(layout: Layout) -> tuple[Ints, Ints]:
    """Sources and targets, in the order of every table here."""
    pairs = [(source, x.target) for x in layout.instrumented for source in x.suspects]
    sources, targets = np.array(pairs, np.intp).reshape(-1, 2).T
    return sources, targets


def _shared(corr: Floats, on: Ints, variables: Ints) -> Floats:
    """The covariances among the parts of ``variables`` that ``on`` predicts."""
    cross = linalg.submatrix(corr, on, variables)
    if not len(on):
        return np.zeros((len(variables), *cross.shape[1:]))
    return linalg.matmul(
        linalg.transpose(cross), linalg.solve(linalg.submatrix(corr, on, on), cross)
    )


def _control_function(
    corr: Floats, layout: Layout, equation: Instrumented
) -> tuple[Floats, Floats]:
    """Least squares beside the first-stage residuals: their coefficients (e, B), and R²."""
    sources, suspects = layout.predecessors[equation.target], np.array(equation.suspects)
    variables = np.r_[sources, suspects, equation.target]
    cov, added = linalg.submatrix(corr, variables, variables), slice(len(sources), -1)
    left = cov - _shared(corr, np.array(equation.instruments), variables)
    cov[added], cov[:, added] = left[added], left[:, added]
    slopes = linalg.solve(cov[:-1, :-1], cov[:-1, -1:])[:, 0]
    return slopes[len(sources) :], linalg.dot(slopes, cov[:-1, -1])


def residual_coefficients(estimates: Estimates) -> Floats:
    """(suspect paths, B): 0 in the population, unless least squares is biased."""
    layout, corr = estimates.layout, estimates.construct_corr
    return np.concatenate([_control_function(corr, layout, x)[0] for x in layout.instrumented])


def diagnostics(estimates: Estimates) -> dict[str, Floats]:
    """Each (suspect paths, B). Names that end in ``df`` are the tests' degrees of freedom."""
    with np.errstate(all="ignore"):
        parts = [dict(_diagnostics(estimates, x)) for x in estimates.layout.instrumented]
    shapes = [(len(x.suspects), estimates.size) for x in estimates.layout.instrumented]
    return {
        name: np.concatenate(
            [np.broadcast_to(x[name], y) for x, y in zip(parts, shapes, strict=True)]
        )
        for name in parts[0]
    }


def _diagnostics(
    estimates: Estimates, equation: Instrumented
) -> Iterator[tuple[str, Floats | int]]:
    layout, corr, n = estimates.layout, estimates.construct_corr, estimates.stack.n
    target, suspects, instruments = equation.target, *map(np.array, equation[1:])
    sources, paths = layout.predecessors[target], estimates.standard_paths
    exogenous = np.setdiff1d(sources, suspects)
    excluded, marked = len(instruments) - len(exogenous), len(suspects)
    full, without = (linalg.diagonal(_shared(corr, x, suspects)) for x in (instruments, exogenous))
    yield "first_stage_f", (full - without) / excluded / (1 - full) * (n - len(instruments) - 1)

    wider, plain = (
        _control_function(corr, layout, equation)[1],
        _shared(corr, sources, np.r_[target]),
    )
    left = n - len(sources) - marked - 1
    yield "wu_hausman_f", (wider - plain[0, 0]) / marked / (1 - wider) * left
    yield from (("marked_df", marked), ("residual_df", left), ("sargan_df", excluded - marked))

    errors = corr[instruments, target] - linalg.matvec(corr[instruments], paths[:, target])
    whitened = linalg.solve(linalg.submatrix(corr, instruments, instruments), errors[:, None])[:, 0]
    sargan = n * linalg.dot(errors, whitened) / (1 - explained_share(paths, corr)[target])
    yield "sargan", sargan if excluded > marked else sargan * np.nan
