"""``categorical=`` and ``scaling=``, resolved against the model."""

from collections.abc import Iterator, Mapping
from typing import Any

from pathmod.arguments import choice, names
from pathmod.data.labelled import Levels, text_of
from pathmod.errors import OptionError, listing, suggestion
from pathmod.fitting.options import Options
from pathmod.model.model import Model
from pathmod.model.relations import model_error

_SCALINGS = ("ordinal", "nominal", "numeric")


def wanted_levels(model: Model, options: Options) -> tuple[Levels, ...]:
    """The columns that have categories, in the order of the model's columns."""
    if options.categorical is None and options.scaling is None:
        return ()
    wanted = {x.column: x for x in _predictors(model, options.categorical)}
    _check_predictors(model, options, set(wanted))
    scaled = {x.column: x for x in _scaled(model, options.scaling, set(wanted))}
    if scaled:
        _check_scaled(options)
    return tuple((wanted | scaled)[x] for x in model.manifest if x in wanted or x in scaled)


def _column(argument: str, name: Any, model: Model) -> str:
    if name not in model.manifest:
        hint = suggestion(name, model.manifest)
        raise OptionError(f"{argument} names {name!r}, which is no column of the model.{hint}")
    return str(name)


def _predictors(model: Model, given: Any) -> Iterator[Levels]:
    references = given if isinstance(given, Mapping) else dict.fromkeys(names("categorical", given))
    for name, reference in references.items():
        text = None if reference is None else text_of(reference)
        yield Levels(_column("categorical", name, model), "categorical", reference=text)


def _check_predictors(model: Model, options: Options, columns: set[str]) -> None:
    for relation in model.relations:
        if not (own := [name for name in relation.names if name in columns]):
            continue
        problem = None
        if relation.measures:
            problem = (
                f"{own[0]!r} is categorical, which is for predictors that stand in a path. For an "
                f"indicator, give scaling={ {own[0]: 'nominal'} } in its place."
            )
        elif relation.op == "~~":
            problem = f"the categorical {own[0]!r} correlates freely already. Remove '{relation}'."
        elif relation.left in columns:
            problem = (
                f"the categorical {relation.left!r} cannot be an outcome, as the equations are "
                "linear. Remove this path."
            )
        elif len(own) > 1:
            problem = (
                f"{relation.right} multiplies two categorical columns. Make one column of their "
                "combinations instead."
            )
        if problem:
            raise model_error(problem, relation.span)
    with_dummies = [x for x in model.interactions if columns.intersection(x.factors)]
    by_stages = options.interaction == "two_stage" and len(with_dummies) < len(model.interactions)
    if with_dummies and (by_stages or not options.multiplies_scores):
        raise OptionError(
            f"Beside {with_dummies[0].right}, all products are those of the final scores, or the "
            f"results would depend on the reference. Leave out interaction={options.interaction!r}."
        )


def _scaled(model: Model, given: Any, predictors: set[str]) -> Iterator[Levels]:
    if given is not None and not isinstance(given, Mapping):
        given = dict.fromkeys(set(model.manifest) - predictors, choice("scaling", given, _SCALINGS))
    for name, kind in (given or {}).items():
        if _column("scaling", name, model) in predictors:
            raise OptionError(f"{name!r} is in both categorical= and scaling=. Keep one.")
        if choice("scaling", kind, _SCALINGS) != "numeric":
            yield Levels(name, kind)


def _check_scaled(options: Options) -> None:
    settings = options.settings
    obstacles = {
        "consistent=True": settings.consistent,
        f"method={options.method!r}": options.method != "pearson",
        "pairwise=True": options.missing == "pairwise",
        f"missing={options.missing!r}": options.missing not in ("listwise", "pairwise"),
        "scaled=" + ("'covariance'" if settings.covariances else "False"): not settings.scaled,
        "sum1=True": settings.sum1,
        "algorithm='wold'": settings.algorithm == "wold",
        f"interaction={options.interaction!r}": not options.multiplies_scores,
        f"higher_order={options.higher_order!r}": options.higher_order
        in ("repeated_indicators", "embedded_two_stage"),
    }
    if given := [name for name, applies in obstacles.items() if applies]:
        raise OptionError(
            "scaling= gives each category one standardised value within plain PLS on complete "
            f"rows, so it does not go with {listing(given, quote=False, last='or')}. Leave that "
            "out."
        )
