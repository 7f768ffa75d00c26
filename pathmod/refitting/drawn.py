"""What a run of refits gives: the values, which draws count, and words for the others."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from math import ceil
from typing import Protocol

import numpy as np

from pathmod.arguments import choice
from pathmod.criteria.admissibility import admissible
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import EstimationError, OptionError, listing
from pathmod.fitting.explanations import joined, tally_text
from pathmod.fitting.fit import Fit
from pathmod.resampling.chunks import map_chunks

_FATES = {"keep": "kept", "drop": "dropped", "redraw": "redrawn"}


class Tallying(Protocol):
    def tally(self, failures: Failures) -> dict[str, int]:
        """How many members failed for each reason, in words."""


@dataclass(frozen=True)
class Need:
    """How many draws must count, and the words for an error if fewer do."""

    share: float = 0.1
    fewest: float = 2
    otherwise: str = "there is no test"
    advice: str = ""

    def among(self, draws: int) -> int:
        return ceil(max(self.fewest, self.share * draws) - 1e-9)


A_TENTH = Need()


def scarce(values: Floats) -> Bools:
    """(k,): the statistics that have a value in some of the draws (k, B), but in under a tenth.

    A fit can have an estimate where a statistic has none, as d_g does in a singular draw.
    """
    count = np.isfinite(values).sum(axis=1)
    return np.asarray((count > 0) & (count < A_TENTH.among(values.shape[1])))


@dataclass(frozen=True)
class Inadmissible:
    """The argument ``inadmissible=``: what becomes of the improper draws of a factor model."""

    chosen: str
    choices: tuple[str, ...]

    @classmethod
    def of(
        cls, fit: Fit, given: str, choices: tuple[str, ...] = ("keep", "drop")
    ) -> "Inadmissible | None":
        """None if the fit's draws need no judging."""
        if choice("inadmissible", given, choices) != "keep" and not fit.consistent:
            raise OptionError(f"inadmissible={given!r} is for fits with consistent=True.")
        return cls(given, choices) if fit.consistent else None


@dataclass(frozen=True, eq=False)
class Drawn:
    """k statistics in B draws, and what became of each draw's fit."""

    values: Floats  # (k, B); NaN where the draw failed
    failures: Failures
    improper: Bools  # has an estimate that was judged, and is inadmissible
    inadmissible: Inadmissible | None = None
    unexplained: str = ""  # if given, a draw without a value has failed too, for this reason

    @classmethod
    def of(
        cls, values: Floats, *fitted: Estimates, inadmissible: Inadmissible | None = None
    ) -> "Drawn":
        """``fitted`` is a draw's one fit, or those of its parts."""
        failures = fitted[0].failures
        for estimates in fitted[1:]:
            failures = failures.merged(estimates.failures)
        ok = failures.ok
        improper = np.zeros_like(ok)
        for estimates in fitted if inadmissible else ():
            improper |= ok & ~admissible(estimates)
        values = values if ok.all() else np.where(ok, values, np.nan)
        return cls(values, failures, improper, inadmissible)

    @classmethod
    def of_values(cls, values: Floats, unexplained: str) -> "Drawn":
        """For a search that tells only whether it found something."""
        count = values.shape[1]
        return cls(values, Failures.none(count), np.zeros(count, bool), None, unexplained)

    @classmethod
    def of_failures(cls, failures: Failures) -> "Drawn":
        """For draws whose values are kept elsewhere."""
        count = len(failures.cause)
        return cls(np.empty((0, count)), failures, np.zeros(count, bool))

    @classmethod
    def joined(cls, parts: Sequence["Drawn"]) -> "Drawn":
        return cls(
            np.concatenate([part.values for part in parts], axis=1),
            joined([part.failures for part in parts]),
            np.concatenate([part.improper for part in parts]),
            parts[0].inadmissible,
            parts[0].unexplained,
        )

    @classmethod
    def collected(
        cls,
        task: Callable[[range], "Drawn"],
        total: int,
        chunk: int,
        label: str,
        progress: bool,
        executor: Executor | None = None,
    ) -> "Drawn":
        """``task`` on the first ``total`` draws, ``chunk`` at a time."""
        return cls.joined(map_chunks(task, total, chunk, label, progress, executor))

    @property
    def ok(self) -> Bools:
        """The draws that have an estimate, proper or not."""
        if self.unexplained:
            return self.failures.ok & np.asarray(~np.isnan(self.values).all(axis=0))
        return self.failures.ok

    @property
    def kept(self) -> Bools:
        drops = self.inadmissible is not None and self.inadmissible.chosen != "keep"
        return self.ok & ~(self.improper & drops)

    @property
    def to_redraw(self) -> Failures:
        """The failures, and the improper draws if others are to take their place."""
        if self.inadmissible and self.inadmissible.chosen == "redraw":
            return self.failures.adding(Cause.INADMISSIBLE, self.improper)
        return self.failures

    def reasons(self, estimator: Tallying) -> str:
        """Why draws failed, with the count of each cause."""
        counts = estimator.tally(self.failures.take(np.flatnonzero(~self.improper)))
        if without_value := int((self.failures.ok & ~self.ok).sum()):
            counts[self.unexplained] = without_value
        return tally_text(counts)

    @property
    def _on_convergence(self) -> str:
        slow = (self.failures.cause == Cause.NOT_CONVERGED.value).any()
        return " A fit with a larger maxit lets more of them converge." if slow else ""

    def shortage(self, estimator: Tallying, subject: str, need: Need) -> EstimationError:
        kept, causes = self.kept, [self.reasons(estimator)]
        if improper := int((self.improper & ~kept).sum()):
            causes.append(f"inadmissible estimates ({improper:,})")
        needed = need.among(len(kept))
        enough = "All" if need.share == 1 else f"At least {needed:,}"
        problem = (
            f"Only {kept.sum():,} of {len(kept):,} {subject} gave a usable estimate, so "
            f"{need.otherwise}: {'; '.join(filter(None, causes))}. {enough} are needed."
        )
        return EstimationError(f"{problem}{self._on_convergence or ' ' + need.advice}".rstrip())

    def usable(
        self, estimator: Tallying, subject: str, need: Need = A_TENTH, fate: str = "dropped"
    ) -> tuple[Bools, list[str]]:
        """The draws that count, and warnings about the others. Too few of them is an error."""
        kept, notes = self.kept, []
        if kept.sum() < need.among(len(kept)):
            raise self.shortage(estimator, subject, need)
        total = f"of {len(kept):,} {subject}"
        if failed := int((~self.ok & ~self.improper).sum()):
            reasons = f"{self.reasons(estimator)}.{self._on_convergence}"
            notes.append(f"{failed:,} {total} failed and were {fate}: {reasons}")
        if self.inadmissible and self.improper.any():
            choices = listing(self.inadmissible.choices, last="or")
            notes.append(
                f"{self.improper.sum():,} {total} were inadmissible and were "
                f"{_FATES[self.inadmissible.chosen]}. The argument inadmissible= takes {choices}."
            )
        return kept, notes
