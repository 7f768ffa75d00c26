"""The public names that a first fit does not need. ``pathmod`` loads them when one is used."""

from pathmod.data.files.reading import read_data
from pathmod.display.description import DataDescription, describe_data
from pathmod.display.paper.figure import PaperDiagram
from pathmod.estimators.components.fitting import GscaFit, gsca
from pathmod.estimators.covariance.fitting import cbsem
from pathmod.estimators.covariance.invariance import MeasurementInvariance, measurement_invariance
from pathmod.estimators.covariance.nesting import ChiSquareDifference, chi_square_difference
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.entropy.fitting import gme
from pathmod.estimators.entropy.result import GmeFit
from pathmod.groups.comparison import GroupComparison, compare_groups
from pathmod.groups.invariance import Micom, micom
from pathmod.groups.omnibus import OmnibusTest, omnibus_test
from pathmod.inference.comparison import FitComparison, compare_fits
from pathmod.inference.conditional_result import ConditionalEffects
from pathmod.inference.copula import GaussianCopula, gaussian_copula
from pathmod.inference.delta import DeltaMethod, delta_method
from pathmod.inference.fit_test import FitTest, fit_test
from pathmod.inference.gof_test import GofTest, gof_test
from pathmod.inference.hausman import HausmanTest, hausman_test
from pathmod.inference.influence import Influence, influence
from pathmod.inference.jackknife import Jackknife, jackknife
from pathmod.inference.johnson_neyman import JohnsonNeyman, johnson_neyman
from pathmod.inference.least_squares import LeastSquares, ResetTest, least_squares, reset_test
from pathmod.inference.moderation import conditional_effects, simple_slopes
from pathmod.inference.path_selection import PathSelection, select_paths
from pathmod.inference.tetrads import Tetrads, tetrads
from pathmod.interop.from_to import plsm
from pathmod.interop.plspm import from_plspm
from pathmod.interop.read_model import read_model
from pathmod.interop.seminr import from_seminr
from pathmod.interop.smartpls import read_splsm
from pathmod.prediction.cvpat import PredictiveComparison, cvpat
from pathmod.prediction.ipma import ImportancePerformance, ipma
from pathmod.prediction.necessity import NecessaryConditions, nca
from pathmod.prediction.plspredict import Prediction, plspredict
from pathmod.report.discriminant import discriminant_table
from pathmod.report.hypotheses import hypotheses_table
from pathmod.report.journal import JournalTable
from pathmod.report.measurement import measurement_table
from pathmod.report.methods import MethodsText, methods_text
from pathmod.report.report import report
from pathmod.segments.agreement import SegmentationComparison, compare_segmentations
from pathmod.segments.chance import HomogeneityTest, RandomPartitions
from pathmod.segments.factors.bayes_stemm import bayes_stemm
from pathmod.segments.factors.bayesian_mixture import BayesianMixture
from pathmod.segments.factors.factor_mixture import FactorMixture
from pathmod.segments.factors.stemm import stemm
from pathmod.segments.fimix import fimix
from pathmod.segments.fuzzy_classes import FuzzyClasses
from pathmod.segments.fuzzy_gsca import fuzzy_gsca
from pathmod.segments.likelihood_ratio import LikelihoodRatioTest
from pathmod.segments.local_models import LocalModels
from pathmod.segments.mixture import Mixture
from pathmod.segments.partition import Partition
from pathmod.segments.pathmox import pathmox
from pathmod.segments.pos import gas, pos
from pathmod.segments.rebus import rebus, tpm
from pathmod.segments.segmentation import Segmentation
from pathmod.segments.tree import SegmentTree
from pathmod.simulation.monte_carlo import MonteCarlo, monte_carlo
from pathmod.simulation.population import population_correlations
from pathmod.simulation.power import Power, power
from pathmod.simulation.sampling import simulate

__all__ = [
    "BayesianMixture",
    "CbsemFit",
    "ChiSquareDifference",
    "ConditionalEffects",
    "DataDescription",
    "DeltaMethod",
    "FactorMixture",
    "FitComparison",
    "FitTest",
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
    "Jackknife",
    "JohnsonNeyman",
    "JournalTable",
    "LeastSquares",
    "LikelihoodRatioTest",
    "LocalModels",
    "MeasurementInvariance",
    "MethodsText",
    "Micom",
    "Mixture",
    "MonteCarlo",
    "NecessaryConditions",
    "OmnibusTest",
    "PaperDiagram",
    "Partition",
    "PathSelection",
    "Power",
    "Prediction",
    "PredictiveComparison",
    "RandomPartitions",
    "ResetTest",
    "SegmentTree",
    "Segmentation",
    "SegmentationComparison",
    "Tetrads",
    "bayes_stemm",
    "cbsem",
    "chi_square_difference",
    "compare_fits",
    "compare_groups",
    "compare_segmentations",
    "conditional_effects",
    "cvpat",
    "delta_method",
    "describe_data",
    "discriminant_table",
    "fimix",
    "fit_test",
    "from_plspm",
    "from_seminr",
    "fuzzy_gsca",
    "gas",
    "gaussian_copula",
    "gme",
    "gof_test",
    "gsca",
    "hausman_test",
    "hypotheses_table",
    "influence",
    "ipma",
    "jackknife",
    "johnson_neyman",
    "least_squares",
    "measurement_invariance",
    "measurement_table",
    "methods_text",
    "micom",
    "monte_carlo",
    "nca",
    "omnibus_test",
    "pathmox",
    "plsm",
    "plspredict",
    "population_correlations",
    "pos",
    "power",
    "read_data",
    "read_model",
    "read_splsm",
    "rebus",
    "report",
    "reset_test",
    "select_paths",
    "simple_slopes",
    "simulate",
    "stemm",
    "tetrads",
    "tpm",
]
