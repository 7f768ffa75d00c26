"""The values of a moderator at which an effect is probed, and what they are in each resample."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from pathmod.arguments import choice, number_between
from pathmod.data.labelled import Levels, text_of
from pathmod.engine import linalg
from pathmod.engine.linalg import Floats
from pathmod.engine.stack import to_divisor_n
from pathmod.errors import EstimationError, OptionError, listing
from pathmod.fitting.effects import construct_number
from pathmod.fitting.fit import Fit
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.refitting.samples import Samples
from pathmod.resampling.chunks import map_chunks

UNITS = ("standardised", "original", "percentile")

# Compared by identity, so that a caller who writes the same values gets just those.
AROUND_THE_MEAN = tuple(range(-1, 2))
_PERCENTILES = (16, 50, 84)


@dataclass(frozen=True, eq=False)
class Probes:
    """Values in standard deviations, or else in the moderator's own units."""

    values: Floats
    names: list[str]
    standardised: bool


@dataclass(frozen=True, eq=False)
class Groups:
    """A categorical moderator. Its probes count its categories from 0, the reference."""

    fit: Fit
    levels: Levels

    @property
    def name(self) -> str:
        return self.levels.column

    @property
    def usual(self) -> str:
        return self.levels.labels[0]

    @property
    def blocks(self) -> list[int]:
        return [at for at, term in enumerate(self.fit._labels.terms) if term == self.name]

    def probes(self, at: Any, units: str) -> Probes:
        known = self.levels.labels
        given = known if at is AROUND_THE_MEAN else np.atleast_1d(np.array(at, object)).tolist()
        labels = [choice(f"The category of {self.name}", text_of(x), known) for x in given]
        if not labels:
            raise OptionError("at= holds no value.")
        numbers = np.array([known.index(label) for label in labels], float)
        return Probes(numbers, [f"{self.name} = {label}" for label in labels], standardised=True)

    def notes(self, probes: Probes) -> Iterator[str]:
        yield from ()


def moderator_of(fit: Fit, name: str) -> "Ruler | Groups":
    labels = fit._labels
    for levels in (x for x in labels.levels if x.kind == "categorical"):
        if name == levels.column:
            return Groups(fit, levels)
        if name in levels.names:
            raise OptionError(f"Name the moderator {levels.column!r}, and its categories in at=.")
    return Ruler(fit, construct_number(labels, name))


@dataclass(frozen=True, eq=False)
class Ruler:
    """A construct's score in its own units: the fit's weighted mean of its columns."""

    fit: Fit
    block: int
    usual: ClassVar[float] = 0.0

    @property
    def blocks(self) -> list[int]:
        return [self.block]

    @cached_property
    def _why_no_answers(self) -> str:
        """Why no value of the answers stands for one value of the construct, if that is so."""
        estimates = self.fit._estimates
        if estimates.reliabilities[self.block, 0] != 1:
            return "consistent=True makes it a common factor, which no answer measures exactly"
        coding = estimates.pool.quantified and estimates.pool.quantified.coding
        scaled = coding and self._raw_weights[np.array(coding.counts) > 0].any()
        return "scaling= replaces its answers" if scaled else ""

    @property
    def name(self) -> str:
        return self.fit._labels.constructs[self.block]

    @cached_property
    def _raw_weights(self) -> Floats:
        return np.asarray(self.fit._raw_weights()[1][self.block])

    @property
    def has_units(self) -> bool:
        return bool((self._raw_weights >= 0).all()) and not self._why_no_answers

    @property
    def why_no_units(self) -> str:
        return self._why_no_answers or "an indicator has a negative weight"

    @cached_property
    def stretch(self) -> float:
        """From a score standardised by n - 1 to the one that the products are made of."""
        fit = self.fit
        return float(to_divisor_n(fit._sample.stack())[0]) if fit._estimator.plan.moments else 1.0

    @property
    def sd(self) -> float:
        return 1 / float(np.abs(self._raw_weights).sum()) / self.stretch

    @property
    def weights(self) -> Floats:
        """Per column of the data."""
        return self._raw_weights * self.sd * self.stretch

    @property
    def mean(self) -> float:
        return float(self.weights @ self.fit._estimates.pool.mean[:, 0])

    @cached_property
    def values(self) -> Floats:
        """Per row."""
        values = self.fit._sample.rows("A moderator").observations.filled()
        if quantified := self.fit._estimates.pool.quantified:
            values = np.nan_to_num(quantified.looked_up(values[:, None])[:, 0])
        return np.asarray(self.weights @ values)

    @cached_property
    def labels(self) -> Mapping[str, float]:
        """The numbers of an ordered column's labels."""
        first, *others = (self.fit._sample.columns[at] for at in np.flatnonzero(self.weights))
        return {} if others else self.fit._sample.numbering.get(first, {})

    @cached_property
    def two_values(self) -> Probes | None:
        """Unless it has more. A mean that was filled into the gaps is none."""
        answers = self.values[np.abs(self.values - self.mean) > 1e-9 * self.sd]
        ends = np.array([answers.min(), answers.max()])
        sample = self.fit._sample.rows("A moderator")
        gaps = len(sample.incomplete) if sample.has_gaps else 0
        lone = np.count_nonzero(self.weights) == 1 and sample.n - len(answers) <= gaps
        lone = lone and not self._why_no_answers
        return self._named(ends) if lone and np.isin(answers, ends).all() else None

    def reference_beside(self, other: "Ruler") -> float | None:
        """For dummies of one variable: the value of this in the rows that ``other`` marks."""
        if not (self.two_values and other.two_values):
            return None
        own = self.two_values.values
        for value in other.two_values.values:
            seen = own[np.isin(own, self.values[other.values == value])]
            if len(seen) == 1:
                return float(seen[0])
        return None

    def probes(self, at: Any, units: str) -> Probes:
        usual, given = at is AROUND_THE_MEAN, np.atleast_1d(np.array(at, object)).tolist()
        if not given:
            raise OptionError("at= holds no value.")
        if units != "standardised" and self._why_no_answers:
            raise OptionError(
                f"{self.name!r} has no values in units={units!r}: {self._why_no_answers}. Use "
                "units='standardised'."
            )
        if units == "percentile":
            return self._at_percentiles(_PERCENTILES if usual else given)
        if units == "standardised":
            values = np.array([number_between("at", x, -np.inf) for x in given])
            names = [f"{self.name} = {x:+g} SD" if x else f"{self.name} = mean" for x in values]
            return Probes(values, names, standardised=True)
        if not self.has_units:
            raise EstimationError(
                f"An indicator of {self.name!r} has a negative weight, so its score is no weighted "
                "mean of the answers. Reverse the item, or use units='percentile'."
            )
        if usual:
            return self.two_values or self._named(self.mean + self.sd * np.array(given))
        numbers = (self.labels.get(x, x) if isinstance(x, str) else x for x in given)
        return self._named(np.array([number_between("at", x, -np.inf) for x in numbers]))

    def words(self, value: float) -> str:
        label = (text for text, number in self.labels.items() if abs(number - value) < 1e-9)
        return next(label, f"{round(value, 9):.6g}" if value % 1 else f"{value + 0.0:.0f}")

    def _named(self, values: Floats) -> Probes:
        return Probes(values, [f"{self.name} = {self.words(x)}" for x in values], False)

    def _at_percentiles(self, given: Sequence[Any]) -> Probes:
        """Each is the lowest score with that share of the rows at or below it."""
        shares = np.array([number_between("at", x, -np.inf) for x in given])
        if shares.min() < 0 or shares.max() > 100 or 0 < shares.max() < 1:
            raise OptionError("Percentiles run from 0 to 100, as in at=(16, 50, 84).")
        weights = self.fit._sample.rows("A moderator").observations.counted_rows().weights()[0]
        values = np.percentile(self.values, shares, method="inverted_cdf", weights=weights)
        spoken = (
            self.words(x) if self.has_units else f"{(x - self.mean) / self.sd:+.2f} SD"
            for x in values
        )
        names = [
            f"{self.name} = {x} (percentile {q:g})" for x, q in zip(spoken, shares, strict=True)
        ]
        return Probes(values, names, standardised=False)

    def notes(self, probes: Probes) -> Iterator[str]:
        """On values that no respondent has, or is near."""
        values = self.mean + self.sd * probes.values if probes.standardised else probes.values
        low, high, slack = self.values.min(), self.values.max(), 1e-9 * self.sd
        if self.two_values:
            strange = np.abs(values[:, None] - self.two_values.values).min(axis=1) > slack
            fact = f"takes only two values. Leave out at= to probe {listing(self.two_values.names)}"
        else:
            strange = (values < low - slack) | (values > high + slack)
            advice = ". units='percentile' stays within the data" * (not self._why_no_answers)
            fact = f"does not reach so far{advice}"
        if strange.any():
            names = listing(probes.names[at] for at in np.flatnonzero(strange))
            yield f"No row has {names}: {self.name!r} {fact}."

    def moments(self, boot: Bootstrap | None) -> Floats:
        """(2, 1 + B): its mean and standard deviation in the fit, and in each resample."""
        own = np.array([[self.mean], [self.sd]])
        if boot is None:
            return own
        refits, kept = boot._replication, boot._harvest.kept
        task = partial(_moments, refits.samples, self.weights)
        parts = map_chunks(task, len(kept), refits.chunk, "moderator", boot._progress)
        resampled = np.concatenate(parts, axis=1)[:, kept] / [[1], [self.stretch]]
        return np.concatenate([own, resampled], axis=1)


def _moments(samples: Samples, weights: Floats, numbers: range) -> Floats:
    stack = samples.stack(numbers)
    scaled = weights[:, None] * stack.sd
    return np.array(
        [weights @ stack.mean, np.sqrt(linalg.dot(scaled, linalg.matvec(stack.corr, scaled)))]
    )
