"""Comparisons between known groups."""

from pathmod.groups.comparison import GroupComparison, compare_groups
from pathmod.groups.invariance import Micom, micom

__all__ = ["GroupComparison", "Micom", "compare_groups", "micom"]
