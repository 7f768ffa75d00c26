"""What the results of ``fimix`` and ``stemm`` share."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pathmod.arguments import flag, number_between, whole_number
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import counted
from pathmod.resampling.seeds import Seed, resolve_seed
from pathmod.segments.likelihood_ratio import (
    LikelihoodRatioTest,
    MixtureSearch,
    likelihood_ratio_test,
)
from pathmod.segments.requirements import class_counts
from pathmod.segments.segmentation import FitType, Segmentation
from pathmod.segments.starts import seed_and_failures, times_reached

_SAME_MAXIMUM = 1e-3
SMALL_SHARE = 0.05
ON_A_SMALL_CLASS = f"A class under {SMALL_SHARE:.0%} may be a few rows that happen to fit closely."

_TO_ONE_DECIMAL = ("log_likelihood", "aic", "aic3", "bic", "caic", "icl", "icomp")
_DECIMALS = dict.fromkeys(_TO_ONE_DECIMAL, 1) | {"n_parameters": 0}


def times_highest(ascents: Sequence[Any]) -> int:
    """How many starts reached the highest likelihood."""
    values = np.array([ascent.log_likelihood for ascent in ascents])
    return times_reached(values, np.nanmax(values), _SAME_MAXIMUM)


class FiniteMixture(Segmentation[FitType]):
    """Classes by maximum likelihood. The fields are the subclass's."""

    log_likelihood: float
    seed: int
    _posteriors: Floats  # (K, n)
    _ascents: Sequence[Any]
    _comparison: pd.DataFrame

    _CRITERIA: ClassVar[tuple[str, ...]] = ("aic", "aic3", "bic", "caic", "en", "nec", "icomp")

    @property
    def _compared(self) -> pd.DataFrame:
        """With any criteria that are left until they are asked for."""
        return self._comparison

    @property
    def _searching(self) -> MixtureSearch:
        raise NotImplementedError

    def _check_classes(self, classes: int) -> None:
        """An error if the method would refuse so many."""

    @property
    def posteriors(self) -> pd.DataFrame:
        """Each row's probability of each class."""
        return self._per_row(self._posteriors)

    @property
    def n_parameters(self) -> int:
        """The free parameters of all classes, with the proportions."""
        return int(self._comparison["n_parameters"][self.classes])

    @property
    def criteria(self) -> "pd.Series[float]":
        """The information criteria; and EN and NEC, which are undefined for one class."""
        return pd.Series({name: self._compared[name][self.classes] for name in self._CRITERIA})

    @property
    def comparison(self) -> Table:
        """A row for each number of classes that was tried."""
        return styled(self._compared, style=Style(column_decimals=_DECIMALS))

    @property
    def starts(self) -> Table:
        """Each start's log-likelihood, iterations and outcome."""
        cells = [(x.log_likelihood, x.iterations, x.outcome) for x in self._ascents]
        index = pd.RangeIndex(1, len(cells) + 1, name="start")
        columns = ["log_likelihood", "iterations", "outcome"]
        return styled(cells, index, columns, Style(left=("outcome",)))

    @recorded
    def likelihood_ratio_test(
        self,
        reps: int = 99,
        *,
        classes: int | None = None,
        tol: float = 1e-3,
        seed: Seed = None,
        progress: bool = True,
        executor: Executor | None = None,
    ) -> LikelihoodRatioTest:
        """Would one class more fit better than chance allows?

        Parameters
        ----------
        reps
            The data sets that are drawn from the smaller mixture. Each repeats both searches.
        classes
            The number under the null hypothesis; by default this result's. With 1, it is the test
            against homogeneous data.
        tol
            Of these searches, on the data too. It is looser than a fit's, as EM is slow where
            there is no class to find.
        seed, progress, executor
            As in ``rebus``.

        Returns
        -------
        LikelihoodRatioTest
            It has the ``statistic``, its ``null_distribution`` and the ``p_value``.

        References
        ----------
        McLachlan (1987). On bootstrapping the likelihood ratio test statistic for the number of
        components in a normal mixture. Applied Statistics 36.

        Examples
        --------
        >>> import pathmod as pm
        >>> model = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + CUSA2 + CUSA3; Sat ~ Value"
        >>> one = pm.fimix(pm.sempls(model, pm.datasets.mobi()), classes=1, seed=1)
        >>> one.likelihood_ratio_test(19, seed=1).p_value
        0.05
        """
        search = self._searching.to_within(number_between("tol", tol, 0))
        fewer = self.classes if classes is None else whole_number("classes", classes)
        class_counts(fewer + 1, 2, self._sample.n, search.min_size)
        self._check_classes(fewer + 1)
        draws, seed = whole_number("reps", reps), resolve_seed(seed)
        return likelihood_ratio_test(
            search, fewer, self.seed, draws, seed, flag("progress", progress), executor
        )

    def _criteria_parts(self) -> Iterator[Part]:
        several = len(self._compared) > 1
        yield Heading("Number of classes" if several else "Criteria")
        yield self.comparison
        if several:
            yield f"Suggested: {counted(self.classes, 'class', 'classes')}, for the lowest BIC."
        if self.classes > 1:
            yield (
                "Answers that are not normal make classes where there are none, so check that the "
                "paths differ and that EN is high. likelihood_ratio_test(classes=1) is the test "
                "against homogeneous normal data."
            )

    @property
    def _reached(self) -> int:
        return times_highest(self._ascents)

    def _search_sentences(self) -> Iterator[str]:
        yield f"The log-likelihood is {self.log_likelihood:.3f}."
        if self.classes > 1:
            yield f"It was reached from {self._reached:,} of {counted(len(self._ascents), 'start')}"
            yield seed_and_failures(self.seed, self.starts["log_likelihood"])
