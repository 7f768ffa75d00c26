"""The options of ``sempls``: each one's values, and which go together."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

from pathmod.arguments import choice, flag, names, number_between, whole_number
from pathmod.data.labelled import Levels
from pathmod.data.observations import is_rowwise
from pathmod.data.ordinal import Ordered, checked_ordered
from pathmod.data.sample import MISSING_TREATMENTS
from pathmod.engine.conventions import USUAL, Conventions
from pathmod.engine.settings import Settings
from pathmod.errors import OptionError
from pathmod.fitting.presets import checked_like, conventions_of

SCHEME_NAMES = {
    **dict.fromkeys(("centroid", "A"), "centroid"),
    **dict.fromkeys(("factorial", "B"), "factorial"),
    **dict.fromkeys(("path", "pathWeighting", "pw", "C"), "path"),
}
_ALGORITHMS = {"lohmoller": "lohmoller", "lohmöller": "lohmoller", "wold": "wold"}
_METHODS = ("pearson", "spearman", "kendall", "polychoric", "mcd")
_INTERACTIONS = ("two_stage", "moments", "product_indicator", "orthogonal")
_HIGHER_ORDER = ("two_stage", "embedded_two_stage", "repeated_indicators", "van_riel")

NO_COMPOSITES = (
    "as_composites=True judges every block as a composite, and consistent=True estimates common "
    "factors. Choose one."
)

Mode = str | tuple[str, int]


@dataclass(frozen=True)
class Options:
    """Checked options. Those that name constructs are checked against the model in planning."""

    settings: Settings
    missing: str = "listwise"  # "pairwise" stands for semPLS's pairwise=True
    method: str = "pearson"
    neighbours: str = "adjacent"
    modes: Mode | Mapping[str, Mode] | None = None
    structural: Mode | Mapping[str, Mode] | None = None
    reliabilities: Mapping[str, float] | None = None
    interaction: str | None = None
    higher_order: str | None = None
    dominant: Any = None
    verbose: bool = False
    family: str = "PLS"  # what messages call the estimator
    ordered: Ordered = None
    like: str | None = None
    conventions: Conventions = USUAL
    categorical: Any = None
    scaling: Any = None
    instruments: Any = None
    coverage: float | None = None
    levels: tuple[Levels, ...] = ()  # of the first two of these, once the data have been read

    @property
    def by_moments(self) -> bool:
        """Whether products, and dummies' paths, are of scores standardised by the divisor n."""
        return self.interaction == "moments" or self.settings.consistent

    @property
    def multiplies_scores(self) -> bool:
        """Whether an interaction is a product of scores, and not of indicators."""
        return self.interaction in (None, "two_stage", "moments")

    @property
    def rowwise(self) -> bool:
        return is_rowwise(self.missing, self.method)

    @property
    def repeats_indicators(self) -> bool:
        return self.higher_order == "repeated_indicators"

    @property
    def correlations(self) -> str:
        """The argument that departs from Pearson's correlations of whole rows, if any does."""
        if self.method not in ("pearson", "mcd"):
            return f"method={self.method!r}"
        if self.missing == "pairwise":
            return "pairwise=True"
        return f"missing={self.missing!r}" if self.missing in ("pairwise_matrix", "em") else ""

    @property
    def for_one_matrix(self) -> str:
        """Advice on the nearest options that are not ``rowwise``."""
        ordinal = self.missing in ("listwise", "pairwise") and self.settings.scaled
        changes = {
            "method='pearson'" + " or 'polychoric'" * ordinal: self.method
            in ("spearman", "kendall"),
            "missing='pairwise_matrix' in place of pairwise=True": self.missing == "pairwise",
        }
        return f"Use {', and '.join(change for change, needed in changes.items() if needed)}."


def checked_settings(
    wscheme: str = "centroid",
    tol: float = 1e-7,
    maxit: int = 1000,
    convCrit: str = "relative",
    scaled: bool | str = True,
    sum1: bool = False,
    algorithm: str = "lohmoller",
    consistent: bool = False,
) -> Settings:
    covariances = isinstance(scaled, str) and scaled == "covariance"
    return Settings(
        SCHEME_NAMES[choice("wscheme", wscheme, SCHEME_NAMES)],
        number_between("tol", tol, 0),
        whole_number("maxit", maxit),
        choice("convCrit", convCrit, ("relative", "square")),
        not covariances and flag("scaled", scaled),
        flag("sum1", sum1),
        _ALGORITHMS[choice("algorithm", algorithm, _ALGORITHMS)],
        flag("consistent", consistent),
        covariances,
    )


def checked_missing(missing: str | None, pairwise: bool = False) -> str:
    if not flag("pairwise", pairwise):
        offered = [name for name in MISSING_TREATMENTS if name != "pairwise"]
        return choice("missing", "listwise" if missing is None else missing, offered)
    if missing is not None:
        raise OptionError(f"pairwise=True and missing={missing!r} are two treatments. Choose one.")
    return "pairwise"


def checked_options(**given: Any) -> Options:
    """From the arguments of ``sempls``, other than those about the data."""
    engine = ("wscheme", "tol", "maxit", "convCrit", "scaled", "sum1", "algorithm", "consistent")
    settings = checked_settings(**{name: given.pop(name) for name in engine})
    missing = checked_missing(given.pop("missing"), given.pop("pairwise"))
    given["verbose"] = flag("verbose", given["verbose"])
    given["ordered"] = checked_ordered(given["ordered"])
    like = checked_like(given.pop("like"))
    conventions = conventions_of(like, given.pop("conventions"))
    if not isinstance(given["categorical"], Mapping):
        given["categorical"] = tuple(names("categorical", given["categorical"])) or None
    rest = {name: copy(x) for name, x in given.items()}
    return check_options(Options(settings, missing, like=like, conventions=conventions, **rest))


def check_options(options: Options) -> Options:
    """``options``, unless a value is unknown or two of them contradict each other."""
    settings, method, missing = options.settings, options.method, options.missing
    choice("method", method, _METHODS)
    choice("neighbours", options.neighbours, ("adjacent", "all"))
    if options.interaction is not None:
        choice("interaction", options.interaction, _INTERACTIONS)
    if options.higher_order is not None:
        choice("higher_order", options.higher_order, _HIGHER_ORDER)
    if options.coverage not in (None, 0.5) or isinstance(options.coverage, bool):
        number_between("coverage", options.coverage, 0.5, 1)
    treatment = "pairwise=True" if missing == "pairwise" else f"missing={missing!r}"
    conflicts = [
        (
            options.coverage is not None and method != "mcd",
            "coverage= is the share of rows that a robust fit rests on. Add method='mcd'.",
        ),
        (
            method == "mcd" and missing != "listwise",
            f"method='mcd' judges whole rows, so it does not go with {treatment}. Leave that out.",
        ),
        (
            options.categorical and options.correlations not in ("", "missing='em'"),
            f"categorical= does not go with {options.correlations}, with which the results would "
            "depend on the reference. Leave that out.",
        ),
        (
            options.categorical and not settings.scaled,
            "categorical= needs scaled=True, or the results would depend on the reference.",
        ),
        (
            options.higher_order == "van_riel" and not settings.consistent,
            "higher_order='van_riel' is a form of consistent PLS. Add consistent=True.",
        ),
        (
            options.higher_order == "van_riel" and settings.scheme == "path",
            "higher_order='van_riel' begins with all constructs as neighbours, which the path "
            "scheme cannot. Use wscheme='centroid' or 'factorial'.",
        ),
        (
            settings.covariances and options.rowwise,
            f"scaled='covariance' needs a covariance matrix, and {options.correlations} has none.",
        ),
        (
            options.neighbours == "all" and settings.scheme == "path",
            "neighbours='all' ignores the paths, which the path scheme is built on. "
            "Use wscheme='centroid' or 'factorial'.",
        ),
        (
            options.reliabilities is not None and not settings.consistent,
            "reliabilities= is used by the correction alone. Add consistent=True.",
        ),
        (settings.consistent and options.conventions.as_composites, NO_COMPOSITES),
        (
            settings.consistent and not settings.scaled,
            "consistent=True needs scaled=True: its correction assumes standardised indicators.",
        ),
        (
            settings.consistent and options.rowwise,
            f"consistent=True needs one correlation matrix, and {options.correlations} has none. "
            f"{options.for_one_matrix}",
        ),
        (
            method in ("spearman", "kendall") and missing in ("pairwise_matrix", "em"),
            f"method={method!r} ranks the rows, and missing={missing!r} gives only a matrix. "
            "Use missing='mean', or pairwise=True in its place.",
        ),
        (
            method == "polychoric" and missing not in ("listwise", "pairwise_matrix"),
            "method='polychoric' counts the answers given, so it takes missing='listwise' or "
            "'pairwise_matrix' only.",
        ),
        (
            method != "polychoric" and options.ordered is not None,
            "ordered= says which columns get polychoric correlations. Add method='polychoric'.",
        ),
        (
            method == "polychoric" and not settings.scaled,
            "method='polychoric' needs scaled=True: what lies behind an ordinal item has no unit.",
        ),
    ]
    for applies, message in conflicts:
        if applies:
            raise OptionError(message)
    return options
