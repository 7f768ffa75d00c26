"""Which fits an analysis takes, and what it advises for the others."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, cast

from pathmod.data.partitioned import PartitionedSample
from pathmod.data.sample import MatrixSample
from pathmod.errors import (
    DataError,
    EstimationError,
    ModelError,
    OptionError,
    PathmodError,
    listing,
)
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.remedies import remedies
from pathmod.fitting.traits import ORDINAL, Trait, Traits
from pathmod.model.model import Model

if TYPE_CHECKING:
    from pathmod.fitting.fit import Fit

# The error to raise, and the reason, in which {purpose} and {trait} are filled in. It holds no
# advice: that depends on the fit's other traits, and is added to it.
Refusal = tuple[type[PathmodError], str]

NEEDS_ROWS: Mapping[Trait, Refusal] = {
    Trait.MATRIX: (DataError, MatrixSample.NO_ROWS),
    Trait.PARTITIONED: (DataError, PartitionedSample.NO_ROWS),
}
NEEDS_WHOLE_ROWS: Mapping[Trait, Refusal] = {
    **NEEDS_ROWS,
    **dict.fromkeys(
        ORDINAL,
        (DataError, "{purpose} works on the values themselves, so it does not go with {trait}."),
    ),
    Trait.KEPT_GAPS: (DataError, "{purpose} needs rows without gaps."),
}
NEEDS_UNITS: Mapping[Trait, Refusal] = {
    Trait.SCALING: (OptionError, "{purpose} needs the answers' units, which {trait} replaces.")
}
NEEDS_INDEPENDENCE: Mapping[Trait, Refusal] = {
    Trait.UNITS: (DataError, "{purpose} takes the rows for independent, but the fit has {trait}.")
}
NEEDS_SMOOTHNESS: Mapping[Trait, Refusal] = dict.fromkeys(
    (Trait.MCD, Trait.BOUNDS),
    (OptionError, "{purpose} needs estimates that move smoothly, and with {trait} they do not."),
)
NEEDS_GIVEN_ROWS: Mapping[Trait, Refusal] = dict.fromkeys(
    (Trait.MCD, Trait.SCALING),
    (
        OptionError,
        "{purpose} takes the rows and their values as given, but with {trait} the fit has chosen "
        "them.",
    ),
)
NEEDS_FREE_PATHS: Mapping[Trait, Refusal] = {
    **dict.fromkeys(
        (Trait.INSTRUMENTS, Trait.PATH_CONSTRAINTS),
        (ModelError, "{purpose} rests on free least-squares paths, but the fit has {trait}."),
    ),
    Trait.GME: (OptionError, "{purpose} rests on least-squares paths, but {trait} shrinks them."),
}
MEANS_AS_ANSWERS: Mapping[Trait, str] = {
    Trait.FILLED_GAPS: (
        "The test takes the column means in the gaps for answers. They weaken correlations, which "
        "can itself make it reject. Compare with missing='listwise'."
    )
}
_UNCONVERGED: Refusal = EstimationError, "{purpose} needs a converged fit."
_UNDECLARED: Refusal = (
    OptionError,
    "{purpose} does not take a fit with {trait}: its results are not known to hold for one.",
)

_ESTIMATORS = {Trait.GSCA: "gsca", Trait.GME: "gme"}
_AFTER_CBSEM = {
    **dict.fromkeys(
        ("compare_groups", "omnibus_test"),
        " cbsem compares groups itself: fit with by=, with and without equal=, and give both fits "
        "to chi_square_difference.",
    ),
    **dict.fromkeys(
        ("pos", "gas", "rebus", "tpm", "fimix"), " For classes with common factors, use stemm."
    ),
    "micom": " For common factors, use measurement_invariance.",
    "delta_method": " Its parameters() have such errors already.",
    "jackknife": " Use bootsempls.",
}

# The analyses that advice may name, each with its scope and its further checks of a fit.
_OFFERED: dict[str, tuple["Scope", Callable[["Fit"], object] | None]] = {}


@dataclass(frozen=True, eq=False)
class Scope:
    """The traits that an analysis takes. All others are refused, with the reason if it is given.

    Of several that are refused, the one that stands first in ``refuses`` is explained.
    """

    takes: Set[Trait]
    refuses: Mapping[Trait, Refusal] = field(default_factory=dict)
    cautions: Mapping[Trait, str] = field(default_factory=dict)  # on traits that it takes
    instead: tuple[str, ...] = ()  # analyses with a like purpose
    also: Callable[["Fit"], Iterable[str]] | None = None  # remedies for its further checks
    besides: tuple[str, ...] = ()  # other functions whose results it takes

    def __post_init__(self) -> None:
        if both := self.takes & self.refuses.keys():
            raise ValueError(f"A scope both takes and refuses {listing(both)}.")

    @property
    def _makers(self) -> str:
        others = (name for trait, name in _ESTIMATORS.items() if trait in self.takes)
        return listing(["sempls", *others, *self.besides], quote=False, last="or")

    def offer(self, *names: str, check: Callable[["Fit"], object] | None = None) -> None:
        """Let advice name these analyses. ``check`` raises what they would, within the scope."""
        _OFFERED.update(dict.fromkeys(names, (self, check)))

    def admit(self, fit: object, purpose: str, later: Set[Trait] = frozenset()) -> "Fit":
        """``fit``, if this analysis can be run on it. ``later`` is left to a second call."""
        traits = fit._traits if isinstance(fit, Fitted) else None
        if traits is None:
            raise OptionError(
                f"{purpose} takes the result of {self._makers}, not {type(fit).__name__}."
                + _way_to_a_fit(fit, purpose)
            )
        fit = cast("Fit", fit)
        self.check({trait: traits[trait] for trait in traits if trait not in later}, purpose, fit)
        return fit

    def allows(self, traits: Traits) -> bool:
        return traits.keys() <= self.takes

    def notes(self, traits: Traits) -> list[str]:
        return [note for trait, note in self.cautions.items() if trait in traits]

    def check(self, traits: Traits, purpose: str, fit: "Fit | None" = None) -> None:
        if self.allows(traits):
            return
        reasons = {Trait.UNCONVERGED: _UNCONVERGED, **self.refuses}
        refused = {
            trait: reasons.get(trait, _UNDECLARED)
            for trait in (*reasons, *traits)
            if trait in traits and trait not in self.takes
        }
        error, reason = first = next(iter(refused.values()))
        named = (words for trait, words in traits.items() if refused.get(trait) == first)
        reason = reason.format(purpose=purpose, trait=listing(named, quote=False))
        if others := [traits[trait] for trait in refused if refused[trait] != first]:
            reason += f" Nor does it take {listing(others, quote=False, last='or')}."
        raise error(reason + self.advice(fit, traits))

    def advice(self, fit: "Fit | None", traits: Traits | None = None) -> str:
        """All that it takes to get a result, and the other analyses that give one as it is."""
        traits = {**(fit._traits if fit else {}), **(traits or {})}
        steps = remedies(traits, self.takes, fit._estimator if fit else None)
        if steps is not None and fit and self.also:
            steps += self.also(fit)
        again = f" Fit again {'; and '.join(dict.fromkeys(steps))}." if steps else ""
        lead = "Or use" if again else "Use"
        return again + (alternatives(fit, *self.instead, lead=lead) if fit else "")


def _way_to_a_fit(given: object, purpose: str) -> str:
    if getattr(given, "_BY_COVARIANCES", False):
        return _AFTER_CBSEM.get(purpose, "")
    if isinstance(given, Model) or (isinstance(given, str) and "~" in given):
        return " Fit the model first: sempls(model, data)."
    is_bootstrap = isinstance(getattr(given, "fitted_model", None), Fitted)
    return " Give it the bootstrap's fitted_model." * is_bootstrap


def alternatives(fit: object, *names: str, lead: str = "Use") -> str:
    """A sentence that offers those of the analyses that take ``fit``, or nothing."""
    working = [name for name in names if _takes(name, cast("Fit", fit))]
    return f" {lead} {listing(working, quote=False, last='or')}." if working else ""


def _takes(name: str, fit: "Fit") -> bool:
    import_module("pathmod.analyses")  # which are loaded on use, and then make their offers
    scope, check = _OFFERED[name]
    if not scope.allows(fit._traits):
        return False
    try:
        if check:
            check(fit)
    except PathmodError:
        return False
    return True
