"""Model text with values, turned into the moments of a population."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import ModelError, listing
from pathmod.frames import frame
from pathmod.model.model import Model
from pathmod.model.relations import model_error
from pathmod.simulation.nonlinear import Equations
from pathmod.simulation.statements import Statements
from pathmod.syntax.parser import as_model

_SLACK = 1e-10


@dataclass(frozen=True, eq=False)
class Population:
    """G constructs and p indicators, all of unit variance, in the order of ``model``."""

    model: Model
    composite: Bools  # (G,)
    paths: Floats  # (G, G): from row to column
    construct_corr: Floats  # (G, G)
    disturbances: Floats  # (G,): variances
    loadings: Floats  # (p, G)
    weights: Floats  # (p, G): of the composites
    corr: Floats  # (p, p)
    mean: Floats  # (p,)
    equations: Equations | None = None  # if it has products

    @classmethod
    def of(cls, population: Model | str) -> "Population":
        """Raises a ModelError that says why, if no such population exists."""
        if not isinstance(population, Model | str):
            raise ModelError(
                f"The population must be model text with its values, not "
                f"{type(population).__name__}. Write them as in 'A =~ 0.8*a1 + 0.7*a2; y ~ 0.3*A'."
            )
        model = as_model(population)
        given = Statements.of(model)
        reduced_form = _reduced_form(given.paths, model)
        _check_exogenous(given, model)
        equations = Equations.of(given, model) if given.products else None
        if equations:
            disturbances, constructs = equations.disturbances, equations.corr
        else:
            disturbances = _disturbance_covariances(given, reduced_form, model)
            constructs = reduced_form @ disturbances @ reduced_form.T
        _check_disturbances(disturbances, model)
        weights, loadings = _composites(given, model)
        loadings += given.loadings
        corr = loadings @ constructs @ loadings.T
        for members in given.members.T[given.composite]:
            within = np.ix_(members, members)
            corr[within] = given.errors[within]
        reflective = np.asarray(~given.members[:, given.composite].any(axis=1))
        corr += _errors(given, 1 - corr.diagonal(), reflective, model)
        np.fill_diagonal(corr, 1.0)
        mean = loadings @ reduced_form @ given.construct_shifts + given.indicator_shifts
        variances = disturbances.diagonal().copy()
        return cls(
            model,
            given.composite,
            given.paths,
            constructs,
            variances,
            loadings,
            weights,
            corr,
            mean,
            equations,
        )

    @cached_property
    def root(self) -> Floats:
        return _root(self.corr)

    @property
    def noise_columns(self) -> int:
        return len(self.corr) + len(self.paths) * bool(self.equations)

    def rows(self, noise: Floats) -> Floats:
        """(rows, p), from standard normal numbers (rows, at least ``noise_columns``)."""
        own = noise[:, : len(self.corr)]
        if self.equations is None:
            values = own @ self.root
        else:
            disturbances = noise[:, len(self.corr) : self.noise_columns] @ _root(
                self.equations.disturbances
            )
            errors = self.corr - self.loadings @ self.construct_corr @ self.loadings.T
            values = self.equations.constructs(disturbances) @ self.loadings.T + own @ _root(errors)
        return values + self.mean if self.mean.any() else values

    @cached_property
    def total_effects(self) -> Floats:
        return np.asarray(_reduced_form(self.paths, self.model).T - np.eye(len(self.paths)))

    def model_to_fit(self) -> Model:
        """The same model without values, means, and the correlations that are free anyway."""
        model = self.model
        composites = {x for block in model.blocks.values() if block.mode == "B" for x in block}
        exogenous = {model.latent[at] for at in np.flatnonzero(~self.paths.any(axis=0))}
        exogenous &= set(model.exogenous())
        free = (composites - set(model.latent), exogenous)
        relations = tuple(
            replace(r, modifiers=tuple(m for m in r.modifiers if m.kind == "label"))
            for r in model.relations
            if r.op != "~1" and not (r.op == "~~" and any(set(r.names) <= x for x in free))
        )
        return replace(model, relations=relations)


def population_correlations(population: Model | str) -> pd.DataFrame:
    """The indicators' exact correlations in a population, written as for ``simulate``.

    ``sempls(model, cov=..., n=...)`` on them gives what an estimator tends to in large samples.

    Parameters
    ----------
    population
        Model text with a value on every term.

    Returns
    -------
    pandas.DataFrame
        Indicators by indicators.

    References
    ----------
    Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
    structural equations. Computational Statistics & Data Analysis 81.

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.population_correlations("A =~ 0.8*a1 + 0.7*a2; y ~ 0.5*A")
          a1    a2     y
    a1  1.00  0.56  0.40
    a2  0.56  1.00  0.35
    y   0.40  0.35  1.00
    """
    built = Population.of(population)
    names = list(built.model.manifest)
    return frame(built.corr, names, names)


def _root(cov: Floats) -> Floats:
    """The symmetric one. It is unique, so a seed gives the same rows anywhere."""
    roots, vectors = np.linalg.eigh(cov)
    return np.asarray(vectors * np.sqrt(np.where(roots > _SLACK, roots, 0.0)) @ vectors.T)


def _reduced_form(paths: Floats, model: Model) -> Floats:
    """The constructs (rows) as sums of the disturbances (columns)."""
    rest = np.eye(len(paths)) - paths.T
    for loop in model.loops:
        members = [model.latent.index(name) for name in loop]
        if np.linalg.svd(rest[np.ix_(members, members)], compute_uv=False)[-1] < _SLACK:
            raise ModelError(
                f"The feedback loop through {listing(loop)} returns every change in full, so its "
                "equations have no solution. Weaken one of its paths."
            )
    return np.asarray(np.linalg.inv(rest), dtype=float)


def _check_exogenous(given: Statements, model: Model) -> None:
    outcomes = [*np.flatnonzero(given.paths.any(axis=0)), *(x.target for x in given.products)]
    exogenous = np.setdiff1d(np.arange(len(given.paths)), outcomes)
    among = given.covariances[np.ix_(exogenous, exogenous)] + np.eye(len(exogenous))
    if culprits := _contradicting(among, np.array(model.latent)[exogenous]):
        raise ModelError(f"No population has the correlations given among {culprits}.")


def _disturbance_covariances(given: Statements, reduced_form: Floats, model: Model) -> Floats:
    """(G, G), with the variances that give every construct unit variance."""
    squares = reduced_form**2
    if model.loops and np.linalg.svd(squares, compute_uv=False)[-1] < _SLACK:
        raise ModelError(
            f"With these paths among {listing(model.loops[0])}, unit variances do not determine "
            "the variances of the disturbances. Change one of the loop's paths."
        )
    shared = (reduced_form @ given.covariances * reduced_form).sum(axis=1)
    return np.asarray(given.covariances + np.diag(np.linalg.solve(squares, 1 - shared)))


def _check_disturbances(disturbances: Floats, model: Model) -> None:
    variances, names = disturbances.diagonal(), np.array(model.latent)
    for at in np.flatnonzero(variances < -_SLACK)[:1]:
        raise model_error(
            f"the paths into {model.latent[at]!r} give it a variance above 1: its disturbance "
            f"would need the variance {variances[at]:.3g}. Make them smaller.",
            next(r.left_span for r in model.relations if _leads_to(r.op, r.names, names[at])),
        )
    if culprits := _contradicting(disturbances, names):
        raise ModelError(
            f"The '~~' values among {culprits} are too large for the variance that their paths "
            "leave unexplained. For an endogenous construct, '~~' is a covariance of its "
            "disturbance and not a correlation."
        )


def _leads_to(operator: str, names: tuple[str, ...], construct: str) -> bool:
    return operator in ("~", "=~") and names[operator == "=~"] == construct


def _composites(given: Statements, model: Model) -> tuple[Floats, Floats]:
    """The weights (p, G), scaled to unit variance, and the loadings that follow."""
    weights, loadings = given.weights.copy(), np.zeros(given.weights.shape)
    for at in np.flatnonzero(given.composite):
        members, name = given.members[:, at], model.latent[at]
        within = given.errors[np.ix_(members, members)] + np.eye(members.sum())
        if culprits := _contradicting(within, np.array(model.manifest)[members]):
            raise ModelError(f"No population has the correlations given among {culprits}.")
        own = weights[members, at]
        variance = own @ within @ own
        if not variance > _SLACK * (own @ own):
            problem = f"the weights of {name!r} give it no variance. Change them."
            raise model_error(problem, model._span_of(name))
        weights[members, at] = own / np.sqrt(variance)
        loadings[members, at] = within @ weights[members, at]
    return weights, loadings


def _errors(given: Statements, variances: Floats, reflective: Bools, model: Model) -> Floats:
    """(p, p): the covariances of the measurement errors; zero for a composite's indicators."""
    names = np.array(model.manifest)
    for at in np.flatnonzero(reflective & (variances < -_SLACK))[:1]:
        raise model_error(
            f"the loadings of {model.manifest[at]!r} give it the variance {1 - variances[at]:.3g}, "
            "but every indicator has variance 1. Use standardised loadings.",
            model._span_of(model.manifest[at], as_column=True),
        )
    errors: Floats = (given.errors + np.diag(variances)) * np.outer(reflective, reflective)
    if culprits := _contradicting(errors, names):
        raise ModelError(
            f"The '~~' values among {culprits} are too large for the error variance that their "
            "loadings leave. For a factor's indicators, '~~' is a covariance of the errors."
        )
    return errors


def _contradicting(covariances: Floats, names: np.ndarray) -> str:
    """The variables that keep a matrix from being positive semi-definite, if any do."""
    tied = np.flatnonzero((covariances - np.diag(covariances.diagonal())).any(axis=0))
    roots, vectors = np.linalg.eigh(covariances[np.ix_(tied, tied)])
    involved = (vectors[:, roots < -_SLACK] ** 2).sum(axis=1) > 1e-8
    return listing(names[tied[involved]])
