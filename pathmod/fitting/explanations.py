"""The engine's failure codes, in words that name the culprit."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pathmod.criteria import admissibility
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import OF_BLOCKS, OF_VARIABLES, Cause, Failures
from pathmod.engine.linalg import Floats
from pathmod.errors import DataError, EstimationError, PathmodError, counted, listing
from pathmod.fitting import dependence
from pathmod.fitting.labels import Labels

_BRIEFLY = {
    Cause.CONSTANT: "{} is constant",
    Cause.NO_CORRELATION: "{} have no correlation: they do not vary in the rows that hold both",
    Cause.EM_UNSETTLED: "EM did not converge",
    Cause.NOT_CONVERGED: "no convergence",
    Cause.CYCLE: "the weights cycle",
    Cause.INADMISSIBLE: "inadmissible estimates",
    Cause.SINGULAR_BLOCK: "the indicators of {} are linearly dependent",
    Cause.NO_SCORE: "the score of {} is undetermined",
    Cause.ZERO_SUM: "the weights of {} sum to zero",
    Cause.COLLINEAR: "the predictors of {} are linearly dependent",
    Cause.NO_RELIABILITY: "{} has no reliability estimate",
    Cause.WEAK_INSTRUMENTS: "the instruments for the equation of {} carry no information",
    Cause.NO_REFERENCE: "no row is in the reference category of {}",
    Cause.NO_TERM_VARIANCE: "the corrected variance of {} is not positive",
    Cause.INDEFINITE_PARTS: "the corrected correlations of the components of {} are impossible",
    Cause.NO_QUANTIFICATION: "the categories of {} all get one value",
    Cause.ONE_ANSWER: "one answer to {} fills all the rows that the robust fit would rest on",
    Cause.ON_A_PLANE: "the rows that the robust fit would rest on are too few, or lie on a plane",
    Cause.ONLY_OUTLIERS_VARY: "{} varies only among the outliers of the robust fit",
    Cause.OUTSIDE_SUPPORT: "an error does not fit inside error_support",
}
_ADVICE = {
    Cause.CONSTANT: "It has one value in all the rows used. Remove it from the model.",
    Cause.NO_CORRELATION: "Remove one of the two.",
    Cause.EM_UNSETTLED: "Too much is missing. Drop the sparsest columns, or use missing='mean'.",
    Cause.NO_SCORE: (
        "The block is uncorrelated with its neighbours, its indicators cancel each other, or too "
        "few rows are complete. Check for a reversed copy of an item, or add a path."
    ),
    Cause.ZERO_SUM: "They cannot be scaled to sum to 1. Use sum1=False.",
    Cause.NO_RELIABILITY: (
        "Its indicators' weighted correlations are not positive, as one common factor would make "
        "them. Revise the block, write it with '<~', or give a value in reliabilities=."
    ),
    Cause.WEAK_INSTRUMENTS: "Its paths are not identified in these data.",
    Cause.NO_REFERENCE: "Merge it with another category.",
    Cause.NO_TERM_VARIANCE: "Its factors are too unreliable for these rows. Use plain PLS.",
    Cause.INDEFINITE_PARTS: (
        "They are not positive definite, so some components are not distinct. Merge those, or use "
        "plain PLS."
    ),
    Cause.NO_QUANTIFICATION: "It is constant, or unrelated to its block's neighbours. Remove it.",
    Cause.ONE_ANSWER: (
        "All other rows would be outliers. Raise coverage=, or remove the column; if it holds "
        "groups, name it in categorical=."
    ),
    Cause.ONLY_OUTLIERS_VARY: (
        "Raise coverage=. A column of groups belongs in categorical=, with rare ones merged."
    ),
    Cause.ON_A_PLANE: (
        "Some columns are copies or sums of others there, or have few distinct answers. Remove "
        "those, or raise coverage=."
    ),
}


def briefly(cause: int, culprit: int, labels: Labels, columns: int) -> str:
    """A failure as a clause. ``columns`` is the number of data columns."""
    if cause == Cause.NO_CORRELATION:
        subject = listing(labels.variables[index] for index in divmod(culprit, columns))
    elif cause in OF_VARIABLES:
        subject = repr(labels.variables[culprit])
    else:
        names = labels.terms if cause == Cause.NO_REFERENCE else labels.constructs
        subject = repr(names[culprit]) if cause in OF_BLOCKS else ""
    return _BRIEFLY[Cause(cause)].format(subject)


def tally(failures: Failures, labels: Labels, columns: int) -> dict[str, int]:
    """How many members failed for each reason, the commonest first."""
    failed = ~failures.ok
    pairs = Counter(
        zip(failures.cause[failed].tolist(), failures.culprit[failed].tolist(), strict=True)
    )
    counts: Counter[str] = Counter()
    for (cause, culprit), count in pairs.items():
        counts[briefly(cause, culprit, labels, columns)] += count
    return dict(counts.most_common())


def tally_text(counts: dict[str, int]) -> str:
    return listing((f"{reason} ({count:,})" for reason, count in counts.items()), 5, quote=False)


def joined(parts: Sequence[Failures]) -> Failures:
    return Failures(*(np.concatenate([getattr(x, f) for x in parts]) for f in ("cause", "culprit")))


def fatal_error(estimates: Estimates, labels: Labels, scheme: str) -> PathmodError | None:
    """Why a single fit has no estimate; None if it has one, converged or not."""
    cause, culprit = Cause(int(estimates.failures.cause[0])), int(estimates.failures.culprit[0])
    if cause in (Cause.NONE, Cause.NOT_CONVERGED, Cause.CYCLE):
        return None
    problem = briefly(cause, culprit, labels, len(estimates.pool.mean))
    if cause == Cause.CONSTANT and any(labels.variables[culprit] in x.names for x in labels.levels):
        held = "All rows are" if estimates.pool.mean[culprit, 0] > 0.5 else "No row is"
        return DataError(
            f"{held} in the category {labels.variables[culprit]!r}. Merge categories until each "
            "has rows, or remove the column from the model."
        )
    if cause == Cause.CONSTANT:
        problem = f"the indicator {problem}"
    if cause == Cause.SINGULAR_BLOCK:
        advice = dependence.in_block(estimates, culprit, labels)
    elif cause == Cause.COLLINEAR:
        advice = dependence.in_equation(estimates, culprit, labels, scheme)
    else:
        advice = _ADVICE[cause]
    kind = DataError if cause in (Cause.CONSTANT, Cause.NO_CORRELATION) else EstimationError
    return kind(f"{problem[0].upper()}{problem[1:]}. {advice}")


def convergence_note(estimates: Estimates, tol: float) -> str | None:
    cause, length = int(estimates.failures.cause[0]), int(estimates.failures.culprit[0])
    if cause == Cause.NONE:
        return None
    stage = next(stage for stage in (*estimates.earlier, estimates) if not stage.ok[0])
    passes = counted(int(stage.iterations[0]), "iteration")
    if cause == Cause.CYCLE:
        spread = np.ptp(stage.history[-length:], axis=0).max()
        return (
            f"No convergence: after {passes} the weights repeat in a cycle of {length} steps, "
            f"differing by up to {spread:.2g}. Rank correlations can do this, and more iterations "
            "will not help. Try another wscheme, or a larger tol."
        )
    change = np.abs(stage.history[-1] - stage.history[-2]).max()
    return (
        f"No convergence after {passes}: a weight still moved by {change:.2g} (tol={tol:g}), so "
        "the estimates are provisional. Raise maxit, and look at plot(fit)."
    )


def unstable_loop_notes(estimates: Estimates, labels: Labels) -> Iterator[str]:
    """Total effects sum the rounds of a loop, which must therefore die away."""
    for group in (np.array(x) for x in estimates.layout.causal_groups if len(x) > 1):
        within = linalg.submatrix(estimates.paths, group, group)[:, :, 0]
        if (radius := np.abs(np.linalg.eigvals(within)).max()) >= 1:
            yield (
                f"The feedback loop through {listing(labels.of(group))} is unstable (its paths "
                f"have an eigenvalue of size {radius:.2f}), so total and indirect effects through "
                "it have no meaning. Weak instruments are the usual cause."
            )


def admissibility_note(estimates: Estimates, labels: Labels) -> str | None:
    _, loadings, correlations, reliabilities, implied = admissibility.checks(estimates)[:, 0]

    def above_one(names: Sequence[str], values: Floats) -> str:
        pairs = zip(names, values[:, 0], strict=True)
        beyond = (f"{name} ({x:.3f})" for name, x in pairs if abs(x) > 1 + admissibility.SLACK)
        return listing(beyond, quote=False)

    problems = []
    if not loadings:
        problems.append(f"a loading exceeds 1 for {above_one(labels.slots, estimates.loadings)}")
    if not reliabilities:
        beyond = above_one(labels.constructs, estimates.reliabilities)
        problems.append(f"the reliability exceeds 1 for {beyond}")
    if not correlations:
        matrices = (
            (linalg.submatrix(estimates.construct_corr, x, x), x)
            for x in admissibility.levels(estimates)
        )
        corr, blocks = min(matrices, key=lambda pair: linalg.eigenvalues(pair[0])[-1, 0])
        strongest = np.unravel_index(np.abs(np.triu(corr[:, :, 0], 1)).argmax(), corr.shape[:2])
        problems.append(
            "the construct correlations are not positive semi-definite (smallest eigenvalue "
            f"{linalg.eigenvalues(corr)[-1, 0]:.2g}; the strongest is {corr[strongest][0]:.3f}, "
            f"between {listing(labels.of(blocks[np.array(strongest)]))})"
        )
    if not implied:
        problems.append("the implied indicator correlations are not positive semi-definite")
    if not problems:
        return None
    return (
        f"The estimates are inadmissible: {'; '.join(problems)}. They are reported unchanged, but "
        "no population could have them. A small sample or a wrong factor model does this."
    )
