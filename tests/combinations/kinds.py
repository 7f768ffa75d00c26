"""A small fit of every kind, on one simulated survey."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd

import pathmod as pm
from tests.support import quietly

BLOCKS = "A =~ a1 + a2 + a3 + a4; B =~ b1 + b2 + b3; M =~ m1 + m2 + m3; Y =~ y1 + y2 + y3\n"
PLAIN = BLOCKS + "M ~ A + B; Y ~ M + B\n"
LOOP = BLOCKS + "M ~ A + Y; Y ~ M + B\n"
NESTED = BLOCKS + "H =~ A + B; M ~ H; Y ~ M\n"
MODERATED = PLAIN + "M ~ A:B\n"
PARTITIONS = 2


@cache
def _survey(gaps):
    data = pd.read_csv(Path(__file__).parents[1] / "reference/data/sim_survey.csv")
    site = data.groupby(["group", "fold", data.index // 3 % 4]).ngroup()
    region = data.index // 4 % 3
    dummies = {f"region[{at}]": (region == at).astype(float) for at in (1, 2)}
    data = data.assign(site=site, region=region, **dummies)
    if gaps:
        items = data.filter(regex=r"^[abmy]\d").columns
        cells = 7 * np.arange(len(data))[:, None] + 13 * np.arange(len(items))
        data[items] = data[items].mask(cells % 53 == 0)
    return data.copy()  # joins the columns into blocks


def survey(gaps=False):
    """100 rows of six-point items, with the columns s, noise, w (weights), group and fold.

    Each site lies in one group and one fold. region has three values, and its dummies beside it.
    """
    return _survey(gaps).copy()


@dataclass(frozen=True, eq=False)
class Kind:
    """``traits`` names the members of ``Trait`` that its fit must have, and no others.

    Kinds that say the same are equal, and so share their fit and whatever else is cached.
    """

    traits: str
    model: str = PLAIN
    options: dict = field(default_factory=dict)
    gaps: bool = False
    given_as: str = "rows"
    estimator: object = pm.sempls

    @cached_property
    def _content(self):
        traits, options = frozenset(self.traits.split()), repr(sorted(self.options.items()))
        return traits, pm.parse(self.model), options, self.gaps, self.given_as, self.estimator

    def __eq__(self, other):
        return self._content == other._content

    def __hash__(self):
        return hash(self._content)

    def with_own_traits(self):
        """After a change of model or options."""
        return replace(self, traits=" ".join(trait.name for trait in self.fit()._traits))

    @cache  # noqa: B019 - the kinds live as long as the tests
    def fit(self):
        if self.traits:
            return replace(self, traits="").fit()
        data = survey(self.gaps)
        if self.given_as == "matrix":
            return self.refit(None, cov=data.drop(columns="group").cov(), n=len(data))
        return self.refit(dd.from_pandas(data, PARTITIONS) if self.given_as == "dask" else data)

    @property
    def rows(self):
        """The table that analyses draw from. Only ``mean_once`` changes it."""
        data = survey(self.gaps)
        once = self.options.get("missing") == "mean_once"
        return data.fillna(data.mean(numeric_only=True)) if once else data

    def tightly(self, rows, **options):
        """A fresh fit whose small changes can be measured."""
        rule = {"convCrit": "relative"} if "convCrit" in self.options else {}
        return self.refit(rows, tol=1e-11, **rule, **options)

    def refit(self, rows, model=None, **options):
        """A fresh fit with the same options."""
        with quietly():
            return self.estimator(model or self.model, rows, **self.options | options)

    @cache  # noqa: B019
    def adding(self, line):
        """With one more line in the model, if the estimator can honour it."""
        wider = replace(self, model=f"{self.model}\n{line}")
        try:
            wider.fit()
        except (pm.ModelError, pm.OptionError):
            return self
        return wider

    @cache  # noqa: B019
    def testable(self):
        """``fit_test`` wants common factors corrected, or else composites."""
        if "~~ a2" in self.model:
            return replace(self, options=self.options | {"consistent": True})
        composites = replace(self, model=self.model.replace("=~", "<~"))
        return self if "CONSISTENT" in self.traits else composites


RELEASED_KINDS = {
    "plain": Kind(""),
    "other_schemes": Kind("", options={"wscheme": "path", "algorithm": "wold", "sum1": True}),
    "fixed_weights": Kind("", options={"modes": {"A": "pca", "B": "unit"}, "neighbours": "all"}),
    "dominant": Kind("", options={"dominant": "a1", "wscheme": "factorial", "convCrit": "square"}),
    "formative": Kind("FORMATIVE", PLAIN.replace("M =~", "M <~")),
    "mimic": Kind("FORMATIVE", PLAIN.replace("M =~ m1 + m2 + m3", "M <~ m1 + m2; M =~ m3")),
    "mode_pls": Kind("FORMATIVE", options={"modes": {"M": ("pls", 2)}}),
    "correlated_errors": Kind("CORRELATED_ERRORS", PLAIN + "a1 ~~ a2"),
    "unscaled": Kind("UNSCALED", options={"scaled": False}),
    "covariances": Kind("UNSCALED", options={"scaled": "covariance"}),
    "loop": Kind("LOOP", LOOP, {"structural": "2sls"}),
    "pls_regression": Kind("PLS_REGRESSION", options={"structural": {"M": ("pls", 1)}}),
    "full_pls_regression": Kind("PLS_REGRESSION", options={"structural": {"M": ("pls", 2)}}),
    "correlated_disturbances": Kind("CORRELATED_DISTURBANCES", PLAIN + "s ~ M; s ~~ Y"),
    "interaction": Kind("INTERACTION", MODERATED),
    "product_indicators": Kind("INTERACTION", MODERATED, {"interaction": "product_indicator"}),
    "orthogonal": Kind("INTERACTION", MODERATED, {"interaction": "orthogonal"}),
    "higher_order": Kind("HIGHER_ORDER", NESTED),
    "repeated": Kind(
        "REPEATED_INDICATORS FORMATIVE",
        NESTED.replace("H =~", "H <~"),
        {"higher_order": "repeated_indicators"},
    ),
    "repeated_reflective": Kind(
        "REPEATED_INDICATORS", NESTED, {"higher_order": "repeated_indicators"}
    ),
    "consistent": Kind("CONSISTENT", options={"consistent": True}),
    "given_reliability": Kind(
        "CONSISTENT", options={"consistent": True, "reliabilities": {"B": 0.9}}
    ),
    "spearman": Kind("RANKS", options={"method": "spearman", "tol": 0.1}),
    "kendall": Kind("RANKS", options={"method": "kendall", "tol": 0.1}),
    "polychoric": Kind("POLYCHORIC", options={"method": "polychoric"}),
    "mean": Kind("FILLED_GAPS", options={"missing": "mean"}, gaps=True),
    "mean_once": Kind("FILLED_GAPS", options={"missing": "mean_once"}, gaps=True),
    "em": Kind("KEPT_GAPS ESTIMATED_MATRIX", options={"missing": "em"}, gaps=True),
    "pairwise_matrix": Kind(
        "KEPT_GAPS ESTIMATED_MATRIX", options={"missing": "pairwise_matrix"}, gaps=True
    ),
    "em_without_gaps": Kind("ESTIMATED_MATRIX", options={"missing": "em"}),
    "pairwise": Kind("KEPT_GAPS PAIRWISE", options={"pairwise": True}, gaps=True),
    "pairwise_without_gaps": Kind("PAIRWISE", options={"pairwise": True}),
    "weights": Kind("WEIGHTS", options={"weights": "w"}),
    "matrix": Kind("MATRIX", given_as="matrix"),
    "dask": Kind("PARTITIONED", given_as="dask"),
    "gsca": Kind("GSCA", estimator=pm.gsca),
    "unconverged": Kind("UNCONVERGED", options={"maxit": 2}),
}
KINDS = RELEASED_KINDS | {
    "mode_a_composite": Kind("", PLAIN.replace("M =~", "M <~"), {"modes": "A"}),
    "component_path": Kind("HIGHER_ORDER COMPONENT_PATH", NESTED + "Y ~ B"),
    "moments": Kind("INTERACTION", MODERATED, {"interaction": "moments"}),
    "embedded": Kind("HIGHER_ORDER", NESTED, {"higher_order": "embedded_two_stage"}),
    "corrected_composite": Kind(
        "CONSISTENT",
        PLAIN.replace("M =~", "M <~"),
        {"consistent": True, "modes": "A", "conventions": {"correct_composites": True}},
    ),
    "like_csem": Kind(
        "CONSISTENT",
        options={
            "like": "csem",
            "conventions": {
                "log_base": "e",
                "implied": "unit_variances",
                "squared_correlations": False,
                "quantiles": "normal",
            },
        },
    ),
    "majority_signs": Kind("", options={"conventions": {"signs": "majority"}}),
    "some_ordinal": Kind("POLYCHORIC", options={"method": "polychoric", "ordered": ["a1", "y2"]}),
    "categorical": Kind("CATEGORICAL", PLAIN + "M ~ region", {"categorical": "region"}),
    "consistent_product": Kind("CONSISTENT INTERACTION", MODERATED, {"consistent": True}),
    "consistent_order": Kind("CONSISTENT HIGHER_ORDER", NESTED, {"consistent": True}),
    "van_riel": Kind(
        "CONSISTENT HIGHER_ORDER VAN_RIEL FORMATIVE",
        NESTED.replace("H =~", "H <~"),
        {"consistent": True, "higher_order": "van_riel"},
    ),
    "clusters": Kind("UNITS", options={"cluster": "site"}),
    "instruments": Kind("INSTRUMENTS", options={"instruments": {"M -> Y": "A"}}),
    "equal_paths": Kind("PATH_CONSTRAINTS", PLAIN.replace("M ~ A + B", "M ~ e*A + e*B")),
    "equal_weights": Kind(
        "FORMATIVE WEIGHT_CONSTRAINTS", PLAIN.replace("M =~ m1 + m2", "M <~ e*m1 + e*m2")
    ),
    "nonnegative": Kind(
        "FORMATIVE WEIGHT_CONSTRAINTS BOUNDS", options={"modes": {"M": "nonnegative"}}
    ),
    "scaling": Kind("SCALING", options={"scaling": {"a1": "ordinal", "y1": "ordinal"}}),
    "mcd": Kind("MCD", options={"method": "mcd", "coverage": 0.9}),
    "gme": Kind(
        "GME",
        options={"supports": {"paths": (-1, 1), "loadings": (0, 1.5)}, "error_support": 4},
        estimator=pm.gme,
    ),
}
