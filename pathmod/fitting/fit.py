"""``Fit``: the fields, with every table that can be asked of them."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from pathmod.data.matrices import indefinite
from pathmod.data.ordinal import bound_notes
from pathmod.data.sample import MatrixSample, RowSample, Sample
from pathmod.display.calls import recorded
from pathmod.display.documents import Part, Summary
from pathmod.display.path_graph import PathGraph
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.prediction import column_owners
from pathmod.errors import DataError, PathmodError, counted, warn
from pathmod.fitting import explanations
from pathmod.fitting.assessment import Assessment
from pathmod.fitting.blindfolding import Blindfolding
from pathmod.fitting.bounds import binding_notes
from pathmod.fitting.dependence import check_columns_independent
from pathmod.fitting.diagnostics import Diagnostics, weak_instrument_notes
from pathmod.fitting.effects import Effects
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.extractors import Extractors
from pathmod.fitting.fingerprint import Fingerprint
from pathmod.fitting.graph import fit_graph
from pathmod.fitting.overall_fit import OverallFit
from pathmod.fitting.plots import Plots
from pathmod.fitting.reporting import assessment_parts, criteria
from pathmod.fitting.scales import Scales
from pathmod.fitting.summary import summary_parts


class Fit(Extractors, Assessment, OverallFit, Effects, Blindfolding, Scales, Diagnostics, Plots):
    """A fitted PLS path model. ``summary()`` is the place to start."""

    @classmethod
    def _of(
        cls, estimator: Estimator, sample: Sample, guide: Guide | None = None, quiet: bool = False
    ) -> Self:
        """Fit ``sample``, or raise an error that names the cause."""
        notes = [*sample.notes, *estimator.notes, *_on_robustness(sample)]
        for note in () if quiet else notes:  # first, since they may explain a failure
            warn(note)
        stack, scheme = sample.stack(), estimator.options.settings.scheme
        if estimator.options.correlations and isinstance(sample, RowSample):
            check_columns_independent(sample.observations.values, estimator.labels, scheme)
        estimates = estimator.estimate(stack, guide)
        with np.errstate(all="ignore"):
            if error := cls._fatal_error(estimator, sample, estimates):
                raise error
            later = [*cls._notes_on_search(estimator, sample, estimates)]
            later += _notes_on(estimates, estimator, sample)
        warn(*(() if quiet else later))
        return cls(estimator, sample, estimates, (*notes, *later))

    @classmethod
    def _fatal_error(
        cls, estimator: Estimator, sample: Sample, estimates: Estimates
    ) -> PathmodError | None:
        scheme = estimator.options.settings.scheme
        return explanations.fatal_error(estimates, estimator.labels, scheme)

    @classmethod
    def _notes_on_search(
        cls, estimator: Estimator, sample: Sample, estimates: Estimates
    ) -> Iterator[str]:
        if note := explanations.convergence_note(estimates, estimator.options.settings.tol):
            yield note

    @recorded
    def summary(self) -> Summary:
        """What was fitted, the blocks, paths, R², quality and warnings, on one screen."""
        with np.errstate(all="ignore"):
            return Summary(tuple(summary_parts(self)), self.warnings)

    def _path_graph(self) -> PathGraph:
        return fit_graph(self)

    @property
    def _fingerprint(self) -> Fingerprint:
        blocks = zip(self._labels.constructs, self._labels.layout.blocks, strict=True)
        return Fingerprint.of(
            *(self.method_name, self.model, self._sample, self.N),
            self._estimates.coefficients[:, 0],
            conventions=(self._conventions, "other conventions"),
            bounds=({name for name, x in blocks if x.nonnegative}, "other bounds on the weights"),
        )

    @property
    def _stopping_rule(self) -> str:
        return f"{self.convCrit} change"

    def _assessment(self) -> Iterator[Part]:
        return assessment_parts(self)

    def _criteria(self) -> dict[str, float]:
        return criteria(self)

    def __repr__(self) -> str:
        caveat = "" if self.converged else "Not converged: these estimates are provisional.\n"
        return caveat + repr(self.coefficients)

    def _repr_html_(self) -> str:
        caveat = "" if self.converged else "<p>Not converged: these estimates are provisional.</p>"
        return caveat + self.coefficients._repr_html_()


def _on_robustness(sample: Sample) -> Iterator[str]:
    if not (isinstance(sample, RowSample) and (search := sample.observations.robust)):
        return
    count = len(search.columns)
    size = f"{counted(sample.n, 'row')} for {counted(count, 'column')}"
    if not count or sample.n < 2 * count:
        raise DataError(f"method='mcd' needs two rows for each column of numbers, but has {size}.")
    if sample.n < 10 * count:
        yield (
            f"With {size}, method='mcd' takes many ordinary rows for outliers. It wants ten rows "
            "for each column."
        )


def _notes_on(estimates: Estimates, estimator: Estimator, sample: Sample) -> list[str]:
    options = estimator.options
    notes: list[str | None] = [*explanations.unstable_loop_notes(estimates, estimator.labels)]
    notes += weak_instrument_notes(estimates, estimator.labels)
    notes += binding_notes(estimates, estimator.labels)
    if isinstance(sample, RowSample) and sample.observations.ordinal:
        own = column_owners(estimates)[0]
        corr = linalg.submatrix(estimates.corr, own, own)[:, :, 0]
        notes += bound_notes(corr, sample.observations, sample.columns)
    assembled = options.method == "polychoric" or options.missing == "pairwise_matrix"
    if assembled or isinstance(sample, MatrixSample):
        smallest = linalg.eigenvalues((*estimates.earlier, estimates)[0].corr)[-1, 0]
        if smallest < -1e-8:
            kind = "polychoric" if options.method == "polychoric" else "pairwise"
            subject = f"The {kind if assembled else 'given'} correlations"
            notes.append(indefinite(subject, smallest) + " They are used as they are.")
    if options.settings.consistent:
        notes.append(explanations.admissibility_note(estimates, estimator.labels))
    return [note for note in notes if note]
