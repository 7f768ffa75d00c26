"""semPLS's functions, each in two forms from one definition: ``f(x)`` and ``x.f()``."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from pathmod.display import documents
from pathmod.display.block_plots import mvpairs, mvplot
from pathmod.display.diagram import pathDiagram
from pathmod.errors import OptionError
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.sempls import sempls
from pathmod.inference.bootstrap import bootsempls
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.interop.export import plsm2sem, to_lavaan
from pathmod.model.model import Model
from pathmod.syntax.parser import parse

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _function_form(
    method: Callable[Concatenate[Any, Arguments], Result], takes: str
) -> Callable[Concatenate[Any, Arguments], Result]:
    """A function that calls the method of that name on whatever it is given."""
    name = method.__name__

    @functools.wraps(method, assigned=("__name__", "__doc__"))
    def function(subject: Any, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if takes == "a model":
            subject = (
                parse(subject) if isinstance(subject, str) else getattr(subject, "model", subject)
            )
        if isinstance(subject, Fitted) and not hasattr(subject, name):
            raise OptionError(
                f"{name} does not apply to a fit by {subject.method_name}. See its summary(), "
                "path_coefficients and fit_indices()."
            )
        if name == "plot" and isinstance(subject, documents.Result) and not hasattr(subject, name):
            raise OptionError(f"{type(subject).__name__} has no plot. Its numbers are in table.")
        if not type(subject).__module__.startswith("pathmod") or not hasattr(type(subject), name):
            raise OptionError(f"{name} takes {takes}, not {type(subject).__name__}.")
        return cast(Result, getattr(subject, name)(*args, **kwargs))

    function.__qualname__ = name
    return function


def _of_fit(
    method: Callable[Concatenate[Any, Arguments], Result],
) -> Callable[Concatenate[Any, Arguments], Result]:
    return _function_form(method, "a fit")


def _of_model(
    method: Callable[Concatenate[Any, Arguments], Result],
) -> Callable[Concatenate[Any, Arguments], Result]:
    return _function_form(method, "a model")


coef = _of_fit(Fit.coef)
communality = _of_fit(Fit.communality)
dgrho = _of_fit(Fit.dgrho)
gof = _of_fit(Fit.gof)
pathCoeff = _of_fit(Fit.pathCoeff)
plsLoadings = _of_fit(Fit.plsLoadings)
plsWeights = _of_fit(Fit.plsWeights)
predict = _of_fit(Fit.predict)
qSquared = _of_fit(Fit.qSquared)
residuals = _of_fit(Fit.residuals)
redundancy = _of_fit(Fit.redundancy)
rSquared = _of_fit(Fit.rSquared)
rSquared2 = _of_fit(Fit.rSquared2)
totalEffects = _of_fit(Fit.totalEffects)

addLV = _of_model(Model.addLV)
addMVs = _of_model(Model.addMVs)
addPath = _of_model(Model.addPath)
endogenous = _of_model(Model.endogenous)
exogenous = _of_model(Model.exogenous)
formative = _of_model(Model.formative)
indicators = _of_model(Model.indicators)
invertLVs = _of_model(Model.invertLVs)
predecessors = _of_model(Model.predecessors)
reflective = _of_model(Model.reflective)
removeLVs = _of_model(Model.removeLVs)
removeMVs = _of_model(Model.removeMVs)
removePath = _of_model(Model.removePath)
successors = _of_model(Model.successors)


parallelplot = _function_form(Bootstrap.parallelplot, "a bootstrap")

# Several kinds of result have these, each with its own arguments.
summary: Callable[..., Any] = _function_form(Fit.summary, "a result of pathmod")
plot: Callable[..., Any] = _function_form(Fit.plot, "a result of pathmod")
densityplot: Callable[..., Any] = _function_form(Fit.densityplot, "a fit or a bootstrap")
_OF_ANY_RESULT = """{}

Parameters
----------
subject
    {} Further arguments go to its method of this name.

Returns
-------
{}

References
----------
Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
Journal of Statistical Software 48(3).

Examples
--------
>>> import pathmod as pm
>>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
{}
"""
summary.__doc__ = _OF_ANY_RESULT.format(
    "A result laid out for reading.",
    "A fit, a bootstrap or any other result.",
    "Summary\n    Its ``tables`` are at full precision. A bootstrap gives ``Intervals`` instead.",
    ">>> list(pm.summary(fit).tables)\n['Blocks', 'Paths', 'Explained variance']",
)
plot.__doc__ = _OF_ANY_RESULT.format(
    "The plot of a fit (its weights by iteration) or of any other result.",
    "What to plot.",
    "matplotlib.figure.Figure\n    The plot.",
    ">>> figure = pm.plot(fit)",
)
densityplot.__doc__ = _OF_ANY_RESULT.format(
    "Densities of a fit's scores, or of a bootstrap's replicates.",
    "A fit or a bootstrap.",
    "matplotlib.figure.Figure\n    The plot.",
    '>>> figure = pm.densityplot(fit, use="residuals")',
)

# A class cannot import from the layers above its own, so these methods are attached here.
Fitted.bootsempls = bootsempls
Model.sempls = sempls
Model.pathDiagram = pathDiagram
Model.mvplot = mvplot
Model.mvpairs = mvpairs
Model.plsm2sem = plsm2sem
Model.to_lavaan = to_lavaan
