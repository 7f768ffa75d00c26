"""STEMM against OpenMx, and its Bayesian form against JAGS."""

import pandas as pd

import pathmod as pm
from tests.reference.cases import cases_of
from tests.support import close


def cells(case, key):
    return pd.DataFrame(**case.expected[key])


def accuracy(result, case):
    agreeing = (result.membership == case.data["true_class"]).mean()
    return max(agreeing, 1 - agreeing)


def columns(result, like):
    table = result.parameters()
    return (table[name].unstack(0).loc[like.index] for name in ("Estimate", "Std.Error"))


@cases_of("stemm")
def test_stemm(case):
    """The tolerances of the estimates and errors are in the case's description."""
    result = pm.stemm(pm.cbsem(case.model, case.data), seed=1, **case.options)
    estimates, errors = (cells(case, key) for key in ("estimates", "standard_errors"))
    ours, our_errors = columns(result, estimates)
    close((ours - estimates) / errors, 0 * errors, 0.02)
    close(our_errors / errors - 1, 0 * errors, 0.02)
    actual = {
        "log_likelihood": result.log_likelihood,
        "n_parameters": result.n_parameters,
        "proportions": result.proportions,
        "accuracy": accuracy(result, case),
        "estimates": ours,
        "standard_errors": our_errors,
    }
    case.check(actual)


@cases_of("bayes_stemm")
def test_bayes_stemm(case):
    result = pm.bayes_stemm(pm.cbsem(case.model, case.data), seed=1, progress=False, **case.options)
    assert set(case.expected) == {"means", "standard_deviations", "proportions", "accuracy"}
    means, spreads = (cells(case, key) for key in ("means", "standard_deviations"))
    ours, our_spreads = columns(result, means)
    tolerance = case.content["tolerance"]
    close((ours - means) / spreads, 0 * means, tolerance)
    close(our_spreads / spreads - 1, 0 * means, 0.15)
    spread = result.draws[1, "proportion"].std()
    close(result.proportions, case.expected["proportions"], tolerance * spread)
    close(accuracy(result, case), case.expected["accuracy"], 0.01)
    assert result.converged
    assert result.switched == 0
