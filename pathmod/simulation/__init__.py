"""Samples from a population, and studies on them."""

from pathmod.simulation.monte_carlo import MonteCarlo, monte_carlo
from pathmod.simulation.population import population_correlations
from pathmod.simulation.power import Power, power
from pathmod.simulation.sampling import simulate

__all__ = ["MonteCarlo", "Power", "monte_carlo", "population_correlations", "power", "simulate"]
