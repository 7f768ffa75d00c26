"""Latent classes and segments."""

from pathmod.segments.chance import HomogeneityTest, RandomPartitions
from pathmod.segments.fimix import fimix
from pathmod.segments.local_models import LocalModels
from pathmod.segments.mixture import Mixture
from pathmod.segments.pathmox import pathmox
from pathmod.segments.rebus import rebus, tpm
from pathmod.segments.segmentation import Segmentation
from pathmod.segments.tree import SegmentTree

__all__ = [
    "HomogeneityTest",
    "LocalModels",
    "Mixture",
    "RandomPartitions",
    "SegmentTree",
    "Segmentation",
    "fimix",
    "pathmox",
    "rebus",
    "tpm",
]
