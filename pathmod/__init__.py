"""PLS path modelling (PLS-SEM).

>>> import pathmod as pm
>>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
>>> fit.iterations
6
"""

from pathmod import datasets
from pathmod.data.files.reading import read_data
from pathmod.display.block_plots import mvpairs, mvplot
from pathmod.display.diagram import pathDiagram
from pathmod.display.documents import Summary, to_latex, to_markdown
from pathmod.display.graphviz import Diagram
from pathmod.errors import (
    DataError,
    EstimationError,
    MissingExtraError,
    ModelError,
    OptionError,
    PathmodError,
    PathmodWarning,
)
from pathmod.estimators import *  # noqa: F403
from pathmod.fitting.fit import Fit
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
from pathmod.groups import *  # noqa: F403
from pathmod.inference.bootstrap import bootsempls
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.inference.comparison import compare_fits
from pathmod.inference.delta import delta_method
from pathmod.inference.fit_test import fit_test
from pathmod.inference.gof_test import gof_test
from pathmod.inference.influence import influence
from pathmod.inference.interval_table import Intervals
from pathmod.inference.jackknife import jackknife
from pathmod.inference.moderation import conditional_effects, simple_slopes
from pathmod.inference.path_selection import select_paths
from pathmod.inference.tetrads import tetrads
from pathmod.interop.export import plsm2sem, to_lavaan
from pathmod.interop.from_to import plsm
from pathmod.interop.plspm import from_plspm
from pathmod.interop.read_model import read_model
from pathmod.interop.smartpls import read_splsm
from pathmod.model.model import Model
from pathmod.prediction.cvpat import cvpat
from pathmod.prediction.ipma import ipma
from pathmod.prediction.plspredict import plspredict
from pathmod.report.report import report
from pathmod.resampling.r_random import RRandom
from pathmod.segments import *  # noqa: F403
from pathmod.simulation import *  # noqa: F403
from pathmod.syntax.parser import parse
from pathmod.version import __version__

__all__ = [
    "Bootstrap",
    "DataError",
    "Diagram",
    "EstimationError",
    "Fit",
    "Intervals",
    "MissingExtraError",
    "Model",
    "ModelError",
    "OptionError",
    "PathmodError",
    "PathmodWarning",
    "RRandom",
    "Summary",
    "__version__",
    "addLV",
    "addMVs",
    "addPath",
    "bootsempls",
    "coef",
    "communality",
    "compare_fits",
    "conditional_effects",
    "cvpat",
    "datasets",
    "delta_method",
    "densityplot",
    "dgrho",
    "endogenous",
    "exogenous",
    "fit_test",
    "formative",
    "from_plspm",
    "gof",
    "gof_test",
    "indicators",
    "influence",
    "invertLVs",
    "ipma",
    "jackknife",
    "mvpairs",
    "mvplot",
    "parallelplot",
    "parse",
    "pathCoeff",
    "pathDiagram",
    "plot",
    "plsLoadings",
    "plsWeights",
    "plsm",
    "plsm2sem",
    "plspredict",
    "predecessors",
    "predict",
    "qSquared",
    "rSquared",
    "rSquared2",
    "read_data",
    "read_model",
    "read_splsm",
    "redundancy",
    "reflective",
    "removeLVs",
    "removeMVs",
    "removePath",
    "report",
    "residuals",
    "select_paths",
    "sempls",
    "simple_slopes",
    "successors",
    "summary",
    "tetrads",
    "to_latex",
    "to_lavaan",
    "to_markdown",
    "totalEffects",
]
