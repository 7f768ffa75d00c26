"""The choices on which programs differ, although they estimate the same model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conventions:
    """A layout carries these, so every index of every refit follows them."""

    signs: str = "start"
    divisor: str = "n-1"
    correct_composites: bool = False
    raw_products: bool = False

    assess_composites: bool = False
    uncorrected_tables: bool = False
    squared_correlations: bool = False
    refit_weights: bool = False
    gof_blocks: str = "reflective"
    log_base: str | int = "e"
    implied: str = "unit_variances"
    as_composites: bool = False

    sign_changes: str = "LoadingProducts"
    seeding: str = "once"
    quantiles: str = "normal"
    p_from: str = "normal"
    adjust: str = "holm"

    antecedents: str = "earliest"
    benchmark: str = "antecedents"
    fill_once: bool = False


USUAL = Conventions()
