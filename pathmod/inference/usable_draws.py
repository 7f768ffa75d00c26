"""Which of a test's resamples or permutations count, and the warnings about the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pathmod.arguments import choice
from pathmod.criteria.admissibility import admissible
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import EstimationError, OptionError
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import joined, tally_text
from pathmod.fitting.fit import Fit


def drops_inadmissible(fit: Fit, inadmissible: str) -> bool:
    """The argument ``inadmissible``, checked."""
    drops = choice("inadmissible", inadmissible, ("keep", "drop")) == "drop"
    if drops and not fit.consistent:
        raise OptionError("inadmissible='drop' is for fits with consistent=True.")
    return drops


@dataclass(frozen=True, eq=False)
class Drawn:
    """k statistics in B draws, and what became of each draw's fit."""

    values: Floats  # (k, B)
    failures: Failures
    improper: Bools  # inadmissible in consistent PLS

    @classmethod
    def of(cls, estimator: Estimator, values: Floats, *fitted: Estimates) -> "Drawn":
        """``fitted`` is a draw's one fit, or those of its two groups."""
        failures = fitted[0].failures.merged(fitted[-1].failures)
        improper = np.zeros_like(failures.ok)
        for estimates in fitted if estimator.options.settings.consistent else ():
            improper |= failures.ok & ~admissible(estimates)
        return cls(values, failures, improper)

    @classmethod
    def joined(cls, parts: Sequence["Drawn"]) -> "Drawn":
        return cls(
            np.concatenate([part.values for part in parts], axis=1),
            joined([part.failures for part in parts]),
            np.concatenate([part.improper for part in parts]),
        )

    def usable(
        self, estimator: Estimator, subject: str, drops: bool = False, fewest: float = 2
    ) -> tuple[Bools, list[str]]:
        """The draws that count, and warnings. Under a tenth of them is an error."""
        ok, improper, notes = self.failures.ok, self.improper, []
        kept = ok & ~(improper & drops)
        reasons, total = tally_text(estimator.tally(self.failures)), f"of {len(ok):,} {subject}"
        if kept.sum() < max(2, fewest, len(ok) / 10):
            raise EstimationError(
                f"Only {kept.sum():,} {total} gave a usable estimate, so there is no test: "
                f"{reasons or 'inadmissible estimates'}."
            )
        if reasons:
            notes.append(f"{(~ok).sum():,} {total} failed and were dropped: {reasons}.")
        if improper.any():
            notes.append(
                f"{improper.sum():,} {total} were inadmissible and were "
                f"{'dropped' if drops else 'kept'}. inadmissible= takes 'keep' or 'drop'."
            )
        return kept, notes
