"""The arguments of ``cbsem``, checked against each other and told from lavaan's."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

from pathmod.arguments import choice, flag, names, number_between, whole_number
from pathmod.data.ordinal import Ordered
from pathmod.data.sample import MISSING_TREATMENTS
from pathmod.errors import OptionError, listing
from pathmod.estimators.covariance.equalities import checked_kinds
from pathmod.model.model import Model
from pathmod.model.relations import model_error

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

ESTIMATORS = ("ml", "mlm", "mlr", "gls", "uls", "adf", "wlsmv")
MISSING = (*(name for name in MISSING_TREATMENTS if name != "pairwise"), "fiml")

_ESTIMATORS_IN_LAVAAN = {"wls": "adf", "dwls": "wlsmv"}
_FIML_IN_LAVAAN = ("ml", "ml.x", "fiml.x", "direct")
_BOOTSTRAP = "For a bootstrap, give the fit to bootsempls or fit_test."
_ROBUST = f"estimator='mlm' or estimator='mlr' gives robust errors and tests. {_BOOTSTRAP}"
_ARGUMENTS_IN_LAVAAN = {
    **{
        theirs: f"It is called {ours}= here."
        for theirs, ours in {
            "group": "by",
            "group_label": "groups",
            "group_equal": "equal",
            "group_partial": "partial",
            "meanstructure": "means",
            "sample_cov": "cov",
            "sample_nobs": "n",
        }.items()
    },
    "se": _ROBUST,
    "test": _ROBUST,
    "bootstrap": _BOOTSTRAP,
    "std_lv": "Scale a factor by its variance in the model: 'F =~ NA*x1 + x2 + x3; F ~~ 1*F'.",
    "orthogonal": "Fix the covariances in the model, as in 'F ~~ 0*G'.",
    "fixed_x": "Observed predictors are always modelled, as with fixed.x = FALSE.",
    "sample_mean": "Means need the rows: give the data, with means=True.",
    "constraints": "Write '==' between labels in the model.",
    "parameterization": "Ordinal items have the variance 1, as under delta.",
    "information": "ML has the expected information, and MLR and FIML the observed.",
    **dict.fromkeys(("mimic", "likelihood"), "It follows lavaan's own defaults."),
    **dict.fromkeys(
        ("cluster", "weights", "sampling_weights"),
        "It takes the rows for independent and of equal weight. sempls has cluster= and weights=.",
    ),
    "conditional_x": "Observed predictors are always modelled, as with conditional.x = FALSE.",
}


@dataclass(frozen=True)
class Method:
    """How a fit is estimated, and each of its refits."""

    estimator: str = "ml"
    fiml: bool = False
    maxit: int = 500
    tol: float = 1e-6

    @property
    def minimised(self) -> str:
        """The estimator whose F this one minimises."""
        return "ml" if self.estimator in ("mlm", "mlr") else self.estimator

    @property
    def is_scaled(self) -> bool:
        return self.estimator in ("mlm", "mlr", "wlsmv")

    @property
    def name(self) -> str:
        with_gaps = {"ml": "FIML", "mlr": "MLR, FIML"}
        return with_gaps[self.estimator] if self.fiml else self.estimator.upper()


@dataclass(frozen=True, eq=False)
class Request:
    """All that a call asks for, but for the data."""

    method: Method
    missing: str
    means: bool
    ordered: Ordered
    by: Any
    groups: Any
    equal: tuple[str, ...]
    partial: tuple[str, ...]

    @property
    def needing_rows(self) -> list[str]:
        estimator = self.method.estimator
        asked = {
            f"estimator={estimator!r}": self.method.is_scaled or estimator == "adf",
            "missing='fiml'": self.method.fiml,
            "by=": self.by is not None,
        }
        return [name for name, used in asked.items() if used]


def told_from_lavaan(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """An argument of lavaan's gets an error that says how it is done here."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for name in kwargs:
            if advice := _ARGUMENTS_IN_LAVAAN.get(name.replace(".", "_")):
                raise OptionError(f"{function.__name__} has no argument {name!r}. {advice}")
        return function(*args, **kwargs)

    return call


def checked_request(
    model: Model,
    estimator: Any = "ml",
    maxit: Any = Method.maxit,
    tol: Any = Method.tol,
    missing: Any = None,
    means: Any = None,
    ordered: Any = None,
    by: Any = None,
    groups: Any = None,
    equal: Any = None,
    partial: Any = None,
) -> Request:
    estimator, missing = _estimator(estimator), _missing(missing)
    method = Method(
        estimator, missing == "fiml", whole_number("maxit", maxit), number_between("tol", tol, 0)
    )
    ordered = (
        ordered
        if ordered is True
        else tuple(names("ordered", ordered if ordered is not False else None)) or None
    )
    equal, partial = checked_kinds(equal), tuple(names("partial", partial))
    given = {"groups=": groups is not None, "equal=": equal, "partial=": partial}
    if by is None and (lost := [name for name, used in given.items() if used]):
        raise OptionError(
            f"{listing(lost, quote=False)} needs by=, which names the groups' column."
        )
    if partial and not equal:
        raise OptionError("partial= exempts parameters from equal=, which is not given.")
    _check_ordinal(model, estimator, missing, ordered, by)
    _check_gaps(method, missing)
    needing = {
        "a line with '~ 1'": any(r.op == "~1" for r in model.relations),
        "by=": by is not None,
        "missing='fiml'": method.fiml,
        "estimator='wlsmv'": ordered is not None,
    }
    reasons = [name for name, used in needing.items() if used]
    if means is not None and not flag("means", means) and reasons:
        raise OptionError(f"With {reasons[0]} the means are fitted. Leave out means=False.")
    return Request(method, missing, bool(means or reasons), ordered, by, groups, equal, partial)


def _estimator(given: Any) -> str:
    name = given.lower() if isinstance(given, str) else given
    if isinstance(name, str) and name in _ESTIMATORS_IN_LAVAAN:
        raise OptionError(f"For lavaan's {given!r}, use estimator={_ESTIMATORS_IN_LAVAAN[name]!r}.")
    if name == "fiml":
        raise OptionError("FIML is a treatment of gaps. Use missing='fiml', with ML or MLR.")
    return choice("estimator", name, ESTIMATORS)


def _missing(given: Any) -> str:
    name = given.lower() if isinstance(given, str) else "listwise" if given is None else given
    if isinstance(name, str) and name in _FIML_IN_LAVAAN:
        raise OptionError(f"For lavaan's {given!r} treatment of gaps, use missing='fiml'.")
    return choice("missing", name, MISSING)


def _check_ordinal(model: Model, estimator: str, missing: str, ordered: Ordered, by: Any) -> None:
    as_numbers = "To take the items as numbers, leave out ordered= and use estimator='mlr'."
    if by is not None and (ordered or estimator == "wlsmv"):
        raise OptionError(f"WLSMV, for ordinal items, fits one group only. {as_numbers}")
    if estimator != "wlsmv":
        if ordered:
            raise OptionError("ordered= needs estimator='wlsmv', which fits ordinal items.")
        return
    if not ordered:
        raise OptionError(
            "WLSMV needs the ordinal columns: ordered=True for all, or a list of their names."
        )
    if missing != "listwise":
        other = " With those, gaps can be kept by missing='fiml'."
        raise OptionError(
            f"WLSMV needs complete rows, so its gaps are treated by missing='listwise'. "
            f"{as_numbers}{other}"
        )
    for relation in (r for r in model.relations if r.op == "~1"):
        problem = f"WLSMV has free thresholds and intercepts, so none is written. {as_numbers}"
        raise model_error(problem, relation.span)


def _check_gaps(method: Method, missing: str) -> None:
    estimator = method.estimator
    if method.fiml and estimator not in ("ml", "mlr"):
        raise OptionError(
            f"{estimator.upper()} needs complete rows. missing='fiml' goes with estimator='ml' "
            "and estimator='mlr'."
        )
    if estimator in ("mlm", "mlr", "adf") and missing not in ("listwise", "fiml"):
        raise OptionError(
            f"{estimator.upper()} needs each row's own answers, which the treatment {missing!r} "
            "does not keep. Use missing='listwise', or estimator='mlr' with missing='fiml'."
        )
