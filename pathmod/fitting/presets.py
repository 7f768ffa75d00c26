"""``like=``: the options and conventions that give another program's numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pathmod.arguments import choice
from pathmod.engine.conventions import USUAL, Conventions
from pathmod.errors import listing
from pathmod.fitting.conventions import changed, departures
from pathmod.model.model import Model
from pathmod.syntax.parser import as_model

if TYPE_CHECKING:
    from pathmod.fitting.options import Options


@dataclass(frozen=True)
class Preset:
    program: str
    options: Mapping[str, Any]  # of sempls
    conventions: Conventions
    # Its ways with consistent=True that we have: of interaction= and higher_order=.
    corrected: tuple[str, ...] = ()

    def options_for(self, model: Model) -> dict[str, Any]:
        """Those that have something to act on in this model."""
        idle = {
            "interaction": not model.interactions,
            "consistent": all(x.mode == "B" or len(x) == 1 for x in model.blocks.values()),
        }
        return {name: value for name, value in self.options.items() if not idle.get(name)}


PRESETS = {
    "smartpls": Preset(
        "SmartPLS",
        {"wscheme": "path", "missing": "mean", "interaction": "moments"},
        Conventions(
            divisor="n",
            log_base=10,
            sign_changes="Standard",
            quantiles="order",
            p_from="t",
            adjust="none",
            antecedents="direct",
        ),
    ),
    "seminr": Preset(
        "seminr",
        {"wscheme": "path", "missing": "mean"},
        Conventions(
            correct_composites=True,
            raw_products=True,
            assess_composites=True,
            uncorrected_tables=True,
            refit_weights=True,
            log_base=10,
            sign_changes="Standard",
            seeding="r_per_resample",
            quantiles="linear",
            antecedents="direct",
            benchmark="all",
            fill_once=True,
        ),
    ),
    "csem": Preset(
        "cSEM",
        {"wscheme": "path", "consistent": True, "interaction": "moments"},
        Conventions(
            squared_correlations=True,
            gof_blocks="all",
            log_base=10,
            implied="one_minus_r2",
            quantiles="linear",
        ),
        corrected=("moments", "van_riel"),
    ),
    "adanco": Preset(
        "ADANCO",
        {"consistent": True},
        Conventions(squared_correlations=True, log_base=10, implied="one_minus_r2"),
    ),
    "plspm": Preset(
        "plspm", {}, Conventions(signs="majority", divisor="n", gof_blocks="all", log_base=10)
    ),
}


def checked_like(like: Any) -> str | None:
    if like is None:
        return None
    return choice("like", like.casefold() if isinstance(like, str) else like, PRESETS)


def conventions_of(like: str | None, given: Any = None) -> Conventions:
    return changed(PRESETS[like].conventions if like else USUAL, given)


def preset_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """What ``like`` adds to the ``given`` arguments of ``sempls``."""
    if not (like := checked_like(given.get("like"))) or "model" not in given:
        return {}
    options = PRESETS[like].options_for(as_model(given["model"]))
    if given.get("cov") is not None or given.get("pairwise"):
        options.pop("missing", None)
    return {name: value for name, value in options.items() if given.get(name) is None}


def _values(options: "Options") -> dict[str, Any]:
    return {
        "wscheme": options.settings.scheme,
        "missing": options.missing,
        "consistent": options.settings.consistent,
        "interaction": options.interaction,
    }


def from_preset(options: "Options", model: Model) -> dict[str, Any]:
    """The options that would have their values even if the caller had left them out."""
    supplied = PRESETS[options.like].options_for(model) if options.like else {}
    return {name: x for name, x in _values(options).items() if supplied.get(name, ...) == x}


def blame(message: str, model: Model, given: Mapping[str, Any], usual: Mapping[str, Any]) -> str:
    """A sentence for an error about an option that the caller need not have written."""
    like = checked_like(given["like"])
    supplied = PRESETS[like].options_for(model) if like else {}
    meant = [x for x in supplied if given[x] == supplied[x] and f"{x}=" in message]
    sets, instead = (
        listing((f"{name}={values[name]!r}" for name in meant), quote=False)
        for values in (supplied, {**usual, "missing": "listwise", "interaction": "two_stage"})
    )
    return f" like={like!r} sets {sets}; give {instead} to overrule that." if meant else ""


def preset_doubts(options: "Options", model: Model) -> Iterator[str]:
    """Where a corrected fit has our own method, and not that of the preset's program."""
    if not (options.like and options.settings.consistent):
        return
    preset = PRESETS[options.like]
    ways = {
        "products": model.interactions and "moments",
        "higher-order constructs": model.higher_order and (options.higher_order or "two_stage"),
    }
    for terms in (terms for terms, way in ways.items() if way and way not in preset.corrected):
        advice = " Its method is higher_order='van_riel', here with wscheme='factorial'."
        yield (
            f"With consistent=True, {terms} are corrected by pathmod's method, so these numbers "
            f"need not be {preset.program}'s.{advice * ('van_riel' in preset.corrected)}"
        )


def preset_sentences(options: "Options", model: Model, has_rows: bool) -> Iterator[str]:
    """The preset with what overrules it, or else the conventions that are not the usual ones."""
    if not options.like:
        if others := list(departures(options.conventions)):
            yield f"Conventions: {listing(others, 99, quote=False)}."
        return
    preset, actual = PRESETS[options.like], _values(options)
    wanted = {"wscheme": "centroid", **preset.options_for(model)}
    others = [
        "pairwise=True" if actual[name] == "pairwise" else f"{name}={actual[name]!r}"
        for name, value in wanted.items()
        if actual[name] != value and (has_rows or name != "missing")
    ]
    others += departures(options.conventions, preset.conventions)
    but = f", but with {listing(others, 99, quote=False)}" * bool(others)
    yield f"Settings like {preset.program}'s (like={options.like!r}){but}."
