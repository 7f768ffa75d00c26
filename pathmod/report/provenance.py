"""Whose numbers these are: a class's or a group's, or those of another fit."""

from collections.abc import Iterator
from typing import Any

from pathmod.display.calls import Absent, Call, Member, Origin, Traceable
from pathmod.display.intervals import Intervals
from pathmod.errors import counted, listing
from pathmod.estimators.covariance.invariance import MeasurementInvariance
from pathmod.fitting.fitted import Fitted
from pathmod.groups.results import GroupResult
from pathmod.inference.path_selection import PathSelection
from pathmod.report.references import Bibliography
from pathmod.segments.finite_mixture import FiniteMixture
from pathmod.segments.fuzzy_classes import FuzzyClasses
from pathmod.segments.segmentation import Segmentation

# By the start of a segmentation's title: its name in a paper, and its sources.
_SEARCHES = {
    "REBUS": ("REBUS-PLS", "rebus", "thesis"),
    "PLS-TPM": ("PLS typological path modelling", "thesis"),
    "PLS-POS": ("PLS-POS", "pos"),
    "PLS-GAS": ("PLS-GAS", "gas"),
    "FIMIX": ("FIMIX-PLS", "fimix"),
    "Fuzzy": ("fuzzy clusterwise GSCA", "fuzzy"),
    "STEMM": ("a finite mixture of the model", "stemm"),
    "Bayesian": ("a Bayesian mixture of the model", "bayes_stemm"),
    "PATHMOX": ("PATHMOX", "pathmox"),
}
_SEARCHING = {
    "rebus": "REBUS",
    "tpm": "PLS-TPM",
    "pos": "PLS-POS",
    "gas": "PLS-GAS",
    "fimix": "FIMIX",
    "fuzzy_gsca": "Fuzzy",
    "stemm": "STEMM",
    "bayes_stemm": "Bayesian",
    "pathmox": "PATHMOX",
}
AS_KNOWN = (
    "Tests take the classes as known, although they were found in the same data, so standard "
    "errors and p values are too small."
)
_AS_CHOSEN = "The data chose this model, so the p values of its paths are too small."


def search_name(title: str, cite: Bibliography) -> str:
    name, *works = next(x for start, x in _SEARCHES.items() if title.startswith(start))
    return f"{name} {cite(*works)}"


def finder_of_groups(origin: Origin | Absent | None, cite: Bibliography) -> str:
    """The search that made the groups of a call's ``by=``. Empty if they were given."""
    by = origin.get("by") if isinstance(origin, Call) else None
    if isinstance(by, Call) and by.function in _SEARCHING:
        return search_name(_SEARCHING[by.function], cite)
    return "a segmentation" * (isinstance(by, Absent) and by.searched)


def _memberships(fit: Fitted) -> Iterator[Member]:
    """Its own place, and then that of the fit which it was taken from."""
    origin: Any = fit._origin
    while isinstance(origin, Member):
        yield origin
        origin = origin.owner.get("fit") if isinstance(origin.owner, Call) else origin.owner


def _part(member: Member) -> str:
    """Empty unless it has only some of the cases."""
    if issubclass(member.kind, Segmentation) and member.keys:
        return f"{'node' if member.attribute == 'node_fits' else 'class'} {member.keys[0]}"
    if issubclass(member.kind, GroupResult | Fitted) and member.keys:
        label = member.keys[0]
        return "one group" if isinstance(label, Absent) else f"group {label}"
    return ""


def part_name(fit: Fitted) -> str:
    """Such as "class 2". Empty for a fit of the whole sample."""
    return " within ".join(filter(None, map(_part, _memberships(fit))))


def is_graded(fit: Fitted) -> bool:
    """Whether its weights are grades of membership."""
    return any(issubclass(x.kind, FuzzyClasses) and x.keys for x in _memberships(fit))


def on_membership(fit: Fitted, cite: Bibliography) -> Iterator[str]:
    lead = "The results are those of"
    for member in _memberships(fit):
        if issubclass(member.kind, PathSelection):
            yield (
                "The model is what remained after paths had been removed one by one with the "
                f"goodness-of-fit test {cite('foundations')}."
            )
        if not (part := _part(member)):
            continue
        whole = f"a sample of {counted(member.subjects[0].n, 'case')}"
        if issubclass(member.kind, Segmentation):
            yield f"{lead} {part}, which {search_name(member.title, cite)} found in {whole}."
        elif finder := finder_of_groups(member.owner, cite):
            yield f"{lead} {part}, a class that {finder} found in {whole}."
        else:
            yield f"{lead} {part}, in {whole}."
        if issubclass(member.kind, FiniteMixture):
            yield "Each case was assigned to its most probable class."
        lead = "That sample was"
    if finder := finder_of_groups(fit._origin, cite):
        yield f"The groups were the classes that {finder} found."
    yield from cautions_on_tests(fit)


def cautions_on_tests(fit: Fitted) -> Iterator[str]:
    members = list(_memberships(fit))
    origins = [fit._origin, *(x.owner for x in members)]
    if any(issubclass(x.kind, Segmentation) and x.keys for x in members) or any(
        finder_of_groups(x, Bibliography()) for x in origins
    ):
        yield AS_KNOWN
    if any(issubclass(x.kind, PathSelection) for x in members):
        yield _AS_CHOSEN


def differences(result: Any, fit: Fitted) -> str:
    """How the fit behind a result differs from this one. Empty if it does not, or is unknown."""
    if not isinstance(result, Traceable):
        return ""
    own = fit._fingerprint
    found = [x.unlike(own) for x in result._subjects]
    if isinstance(result, Intervals) and not found:  # an old pickle, from before cluster=
        is_clustered = getattr(fit, "_cluster_df", None) is not None
        return "no clusters" * (is_clustered and "clusters" not in " ".join(result._remarks))
    return listing(min(found, key=len), 99, quote=False) if found and all(found) else ""


def of_another_fit(result: Any, fit: Fitted) -> str:
    """``differences``, but none for a fit itself, nor for the result that ``fit`` is a part of."""
    if isinstance(result, Fitted) or not isinstance(result, Traceable):
        return ""
    owners = {x.owner.identity for x in _memberships(fit) if isinstance(x.owner, Call)}
    if isinstance(result._origin, Call) and result._origin.identity in owners:
        return ""
    if isinstance(result, MeasurementInvariance):  # it makes its own fits, and tells their groups
        return "another model" * (result.fits["strict"].model != fit.model)
    return differences(result, fit)
