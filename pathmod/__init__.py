"""PLS path modelling (PLS-SEM).

>>> import pathmod as pm
>>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
>>> fit.iterations
6
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pathmod import datasets, moved
from pathmod.display.block_plots import mvpairs, mvplot
from pathmod.display.diagram import pathDiagram
from pathmod.display.documents import Summary, to_latex, to_markdown
from pathmod.display.graphviz import Diagram
from pathmod.display.intervals import Intervals
from pathmod.errors import (
    DataError,
    EstimationError,
    MissingExtraError,
    ModelError,
    OptionError,
    PathmodError,
    PathmodWarning,
)
from pathmod.fitting.blindfolding import CrossValidation
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.sempls import sempls
from pathmod.functions import (
    addLV,
    addMVs,
    addPath,
    coef,
    communality,
    densityplot,
    dgrho,
    endogenous,
    exogenous,
    formative,
    gof,
    indicators,
    invertLVs,
    parallelplot,
    pathCoeff,
    plot,
    plsLoadings,
    plsWeights,
    predecessors,
    predict,
    qSquared,
    redundancy,
    reflective,
    removeLVs,
    removeMVs,
    removePath,
    residuals,
    rSquared,
    rSquared2,
    successors,
    summary,
    totalEffects,
)
from pathmod.inference.bootstrap import bootsempls
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.interop.export import plsm2sem, to_lavaan
from pathmod.model.model import Model
from pathmod.resampling.r_random import RRandom
from pathmod.syntax.parser import parse
from pathmod.version import __version__

if TYPE_CHECKING:
    from pathmod.analyses import *  # noqa: F403

__all__ = [
    "BayesianMixture",
    "Bootstrap",
    "CbsemFit",
    "ChiSquareDifference",
    "ConditionalEffects",
    "CrossValidation",
    "DataDescription",
    "DataError",
    "DeltaMethod",
    "Diagram",
    "EstimationError",
    "FactorMixture",
    "Fit",
    "FitComparison",
    "FitTest",
    "Fitted",
    "FuzzyClasses",
    "GaussianCopula",
    "GmeFit",
    "GofTest",
    "GroupComparison",
    "GscaFit",
    "HausmanTest",
    "HomogeneityTest",
    "ImportancePerformance",
    "Influence",
    "Intervals",
    "Jackknife",
    "JohnsonNeyman",
    "JournalTable",
    "LeastSquares",
    "LikelihoodRatioTest",
    "LocalModels",
    "MeasurementInvariance",
    "MethodsText",
    "Micom",
    "MissingExtraError",
    "Mixture",
    "Model",
    "ModelError",
    "MonteCarlo",
    "NecessaryConditions",
    "OmnibusTest",
    "OptionError",
    "PaperDiagram",
    "Partition",
    "PathSelection",
    "PathmodError",
    "PathmodWarning",
    "Power",
    "Prediction",
    "PredictiveComparison",
    "RRandom",
    "RandomPartitions",
    "ResetTest",
    "SegmentTree",
    "Segmentation",
    "SegmentationComparison",
    "Summary",
    "Tetrads",
    "__version__",
    "addLV",
    "addMVs",
    "addPath",
    "bayes_stemm",
    "bootsempls",
    "cbsem",
    "chi_square_difference",
    "coef",
    "communality",
    "compare_fits",
    "compare_groups",
    "compare_segmentations",
    "conditional_effects",
    "cvpat",
    "datasets",
    "delta_method",
    "densityplot",
    "describe_data",
    "dgrho",
    "discriminant_table",
    "endogenous",
    "exogenous",
    "fimix",
    "fit_test",
    "formative",
    "from_plspm",
    "from_seminr",
    "fuzzy_gsca",
    "gas",
    "gaussian_copula",
    "gme",
    "gof",
    "gof_test",
    "gsca",
    "hausman_test",
    "hypotheses_table",
    "indicators",
    "influence",
    "invertLVs",
    "ipma",
    "jackknife",
    "johnson_neyman",
    "least_squares",
    "measurement_invariance",
    "measurement_table",
    "methods_text",
    "micom",
    "monte_carlo",
    "mvpairs",
    "mvplot",
    "nca",
    "omnibus_test",
    "parallelplot",
    "parse",
    "pathCoeff",
    "pathDiagram",
    "pathmox",
    "plot",
    "plsLoadings",
    "plsWeights",
    "plsm",
    "plsm2sem",
    "plspredict",
    "population_correlations",
    "pos",
    "power",
    "predecessors",
    "predict",
    "qSquared",
    "rSquared",
    "rSquared2",
    "read_data",
    "read_model",
    "read_splsm",
    "rebus",
    "redundancy",
    "reflective",
    "removeLVs",
    "removeMVs",
    "removePath",
    "report",
    "reset_test",
    "residuals",
    "select_paths",
    "sempls",
    "simple_slopes",
    "simulate",
    "stemm",
    "successors",
    "summary",
    "tetrads",
    "to_latex",
    "to_lavaan",
    "to_markdown",
    "totalEffects",
    "tpm",
]

moved.enter_old_modules()

if not TYPE_CHECKING:
    # Its package is loaded now, or loading that later would hide the function of the same name.
    import_module("pathmod.report")
    del globals()["report"]

    def __getattr__(name: str) -> Any:
        if not name.startswith("_"):
            analyses = import_module("pathmod.analyses")
            globals().update({x: getattr(analyses, x) for x in analyses.__all__})
        if name not in globals():
            raise AttributeError(f"module 'pathmod' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
