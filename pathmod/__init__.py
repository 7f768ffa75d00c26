"""PLS path modelling (PLS-SEM).

>>> import pathmod as pm
>>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
>>> fit.iterations
6
"""

from pathmod import datasets, moved
from pathmod.data.files.reading import read_data
from pathmod.display.block_plots import mvpairs, mvplot
from pathmod.display.description import DataDescription, describe_data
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
from pathmod.estimators.components.fitting import GscaFit, gsca
from pathmod.estimators.covariance.fitting import cbsem
from pathmod.estimators.covariance.result import CbsemFit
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
from pathmod.groups.comparison import GroupComparison, compare_groups
from pathmod.groups.invariance import Micom, micom
from pathmod.inference.bootstrap import bootsempls
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.inference.comparison import FitComparison, compare_fits
from pathmod.inference.conditional_result import ConditionalEffects
from pathmod.inference.delta import DeltaMethod, delta_method
from pathmod.inference.fit_test import FitTest, fit_test
from pathmod.inference.gof_test import GofTest, gof_test
from pathmod.inference.influence import Influence, influence
from pathmod.inference.jackknife import Jackknife, jackknife
from pathmod.inference.least_squares import LeastSquares, ResetTest, least_squares, reset_test
from pathmod.inference.moderation import conditional_effects, simple_slopes
from pathmod.inference.path_selection import PathSelection, select_paths
from pathmod.inference.tetrads import Tetrads, tetrads
from pathmod.interop.export import plsm2sem, to_lavaan
from pathmod.interop.from_to import plsm
from pathmod.interop.plspm import from_plspm
from pathmod.interop.read_model import read_model
from pathmod.interop.seminr import from_seminr
from pathmod.interop.smartpls import read_splsm
from pathmod.model.model import Model
from pathmod.prediction.cvpat import PredictiveComparison, cvpat
from pathmod.prediction.ipma import ImportancePerformance, ipma
from pathmod.prediction.plspredict import Prediction, plspredict
from pathmod.report.report import report
from pathmod.resampling.r_random import RRandom
from pathmod.segments.chance import HomogeneityTest, RandomPartitions
from pathmod.segments.fimix import fimix
from pathmod.segments.local_models import LocalModels
from pathmod.segments.mixture import Mixture
from pathmod.segments.pathmox import pathmox
from pathmod.segments.rebus import rebus, tpm
from pathmod.segments.segmentation import Segmentation
from pathmod.segments.tree import SegmentTree
from pathmod.simulation.monte_carlo import MonteCarlo, monte_carlo
from pathmod.simulation.population import population_correlations
from pathmod.simulation.power import Power, power
from pathmod.simulation.sampling import simulate
from pathmod.syntax.parser import parse
from pathmod.version import __version__

__all__ = [
    "Bootstrap",
    "CbsemFit",
    "ConditionalEffects",
    "CrossValidation",
    "DataDescription",
    "DataError",
    "DeltaMethod",
    "Diagram",
    "EstimationError",
    "Fit",
    "FitComparison",
    "FitTest",
    "Fitted",
    "GofTest",
    "GroupComparison",
    "GscaFit",
    "HomogeneityTest",
    "ImportancePerformance",
    "Influence",
    "Intervals",
    "Jackknife",
    "LeastSquares",
    "LocalModels",
    "Micom",
    "MissingExtraError",
    "Mixture",
    "Model",
    "ModelError",
    "MonteCarlo",
    "OptionError",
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
    "Summary",
    "Tetrads",
    "__version__",
    "addLV",
    "addMVs",
    "addPath",
    "bootsempls",
    "cbsem",
    "coef",
    "communality",
    "compare_fits",
    "compare_groups",
    "conditional_effects",
    "cvpat",
    "datasets",
    "delta_method",
    "densityplot",
    "describe_data",
    "dgrho",
    "endogenous",
    "exogenous",
    "fimix",
    "fit_test",
    "formative",
    "from_plspm",
    "from_seminr",
    "gof",
    "gof_test",
    "gsca",
    "indicators",
    "influence",
    "invertLVs",
    "ipma",
    "jackknife",
    "least_squares",
    "micom",
    "monte_carlo",
    "mvpairs",
    "mvplot",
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
