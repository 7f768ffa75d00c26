"""``PLSPathModel``: ``sempls`` as an estimator of scikit-learn."""

import inspect
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd

from pathmod.data.numbers import MissingCodes
from pathmod.data.sample import sampling_weights
from pathmod.data.tables import match_columns
from pathmod.engine.linalg import Bools, Floats
from pathmod.errors import DataError, OptionError, counted, import_extra, listing, suggestion, warn
from pathmod.fitting.conventions import changed
from pathmod.fitting.sempls import sempls
from pathmod.model.model import Model
from pathmod.prediction.forecast import Forecast
from pathmod.prediction.supervised import (
    Target,
    check_pairing,
    code_notes,
    features,
    joined,
    outcomes_in,
)
from pathmod.syntax.parser import as_model

import_extra("sklearn", "pathmod.sklearn", "scikit-learn")

from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin  # noqa: E402
from sklearn.metrics import r2_score  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["PLSPathModel"]

_INPUTS = ("data", "cov", "n")
_OF_SEMPLS = tuple(x for x in inspect.signature(sempls).parameters if x not in ("model", *_INPUTS))
_OPTIONS = (*_OF_SEMPLS, "antecedents")
_PER_ROW = {
    "weights": "or pass sample_weight= to fit",
    "cluster": "and pass the vector as groups= with GroupKFold",
}


def _check_names(names: Iterable[str], known: Iterable[str]) -> None:
    for name in names:
        if name in _INPUTS:
            raise OptionError(f"PLSPathModel takes no {name}=. It is given rows, by fit(X, y).")
        if name not in known:
            raise OptionError(f"{name}= is no option of PLSPathModel.{suggestion(name, known)}")


class PLSPathModel(TransformerMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A PLS path model for ``Pipeline``, ``cross_val_score`` and ``GridSearchCV``.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    **options
        Those of ``sempls``, and ``antecedents`` as in ``plspredict``. None, the default of each,
        leaves the choice to ``like`` or to the function. ``weights`` and ``cluster`` name a column
        of ``X``.

    Attributes
    ----------
    fit_ : Fit
        The result of ``sempls``, with all its tables.
    outcomes_ : list of str
        The columns that ``predict`` gives.
    feature_names_in_ : numpy.ndarray
        The columns of ``X`` in ``fit``, if all their names are text.
    n_features_in_ : int
        Their number.

    References
    ----------
    Shmueli, Ray, Velasquez Estrada and Chatla (2016). The elephant in the room: predictive
    performance of PLS models. Journal of Business Research 69.

    Examples
    --------
    >>> import pathmod as pm
    >>> from pathmod.sklearn import PLSPathModel
    >>> data = pm.datasets.mobi()
    >>> pls = PLSPathModel(pm.datasets.ECSI).fit(data, data[["CUSL1", "CUSL2", "CUSL3"]])
    >>> pls.predict(data.filter(like="IMAG").head(2))["CUSL1"].round(2).tolist()
    [5.72, 8.83]
    """

    def __init__(self, model: Model | str, **options: Any) -> None:
        _check_names(options, _OPTIONS)
        self.model = model
        for name in _OPTIONS:
            setattr(self, name, options.get(name))

    # scikit-learn reads an estimator's parameters, and their defaults, from this signature.
    __init__.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            *list(inspect.signature(__init__).parameters.values())[:2],
            *(inspect.Parameter(x, inspect.Parameter.KEYWORD_ONLY, default=None) for x in _OPTIONS),
        ]
    )

    def set_params(self, **params: Any) -> Self:
        """Change the model or any option, for the next ``fit``."""
        _check_names(params, self.get_params())
        super().set_params(**params)
        return self

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Estimate the model from the columns of ``X`` and ``y`` together.

        Parameters
        ----------
        X
            A table with every indicator that ``y`` lacks.
        y
            The indicators to predict, as a table or a named Series; a copy in ``X`` is never read.
            None stands for all endogenous ones, in ``X``. A target that is not in the model is
            left to a later step of a ``Pipeline``.
        sample_weight
            Sampling weights, one for each row.

        Returns
        -------
        PLSPathModel
            Itself.
        """
        model, options = as_model(self.model), self._options()
        table = features(X, model, MissingCodes(options.get("na_values")))
        target = None if y is None else Target.of(y, X, table.index)
        own, others = outcomes_in(target, table, model) if target else (table.iloc[:, :0], [])
        weighted_by = options.get("weights")
        if sample_weight is not None:
            options["weights"] = _by_position(sample_weight, X, table, weighted_by)
        fit = sempls(model, joined(table, own, others, model), **options)
        how = changed(fit._conventions, {"antecedents": self.get_params()["antecedents"]})
        forecast = Forecast(fit, how.antecedents, tuple(own.columns))
        warn(*code_notes(table, own, model, fit._sample.missing_codes))

        self.fit_, self._forecast, self._not_in_model = fit, forecast, others
        self.outcomes_ = list(own.columns) if target else forecast.predictable
        self._y_is_named, self._y_is_vector = (
            (target.named, target.is_vector) if target else (True, False)
        )
        self._weighted_by, self._clustered_by = weighted_by, options.get("cluster")
        self.n_features_in_ = table.shape[1]
        if all(isinstance(name, str) for name in table.columns):
            self.feature_names_in_ = np.array(table.columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        """The standardised scores of every construct that needs no column of ``y``.

        Parameters
        ----------
        X
            A table with those constructs' indicators.

        Returns
        -------
        pandas.DataFrame
            A row for each of ``X``, by the weights, means and spreads of the fit.
        """
        table = self._table(X)
        return self._forecast.scores(table)

    def predict(self, X: Any) -> Any:
        """The outcome's indicators in their own units, as ``plspredict`` predicts them.

        Parameters
        ----------
        X
            A table with the exogenous indicators, or with direct antecedents those of the
            outcome's predecessors.

        Returns
        -------
        pandas.DataFrame, pandas.Series or numpy.ndarray
            Shaped and named as ``y`` was in ``fit``.
        """
        table = self._predictions(self._table(X))
        predicted = table.iloc[:, 0] if self._y_is_vector else table
        return predicted if self._y_is_named else predicted.to_numpy(copy=True)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """R² of the predictions, averaged over the outcome's indicators.

        Parameters
        ----------
        X, y
            As in ``fit``. A cell that is missing, or has no prediction, is left out.
        sample_weight
            A weight for each row. With the option ``weights``, that column of ``X`` is used.

        Returns
        -------
        float
            1 at best, and 0 for predicting these rows' own means.
        """
        table = self._table(X)
        predicted = self._predictions(table).to_numpy().T
        if y is None and self._forecast.withheld:
            raise OptionError("score needs y, as fit was given one.")
        given = table if y is None else Target.of(y, X, table.index).as_columns(self.outcomes_)
        observed = self._forecast.answers(given, self.outcomes_)
        answered = ~np.isnan(observed)
        counts = answered & ~np.isnan(predicted)
        weights = self._weights(X, table, sample_weight, counts.any(axis=0))
        counts_with_weight = counts & (weights > 0)
        if few := np.array(self.outcomes_)[counts_with_weight.sum(axis=1) < 2].tolist():
            raise DataError(
                f"R² needs two rows with both an answer and a prediction, which {listing(few)} "
                "lacks. Use fewer folds, or plspredict, which pools them."
            )
        if lost := int((answered & ~counts).any(axis=0).sum()):
            warn(f"The score leaves out {counted(lost, 'row')} that gaps in X leave unpredicted.")
        self._warn_of_shared_clusters(table)
        cells = zip(observed, predicted, counts_with_weight, strict=True)
        return float(np.mean([r2_score(a[x], b[x], sample_weight=weights[x]) for a, b, x in cells]))

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The constructs that ``transform`` scores. ``input_features`` must be those of ``fit``."""
        check_is_fitted(self)
        if input_features is not None:
            known = getattr(self, "feature_names_in_", input_features)
            if len(input_features) != self.n_features_in_ or list(input_features) != list(known):
                raise OptionError("input_features is not equal to feature_names_in_.")
        return np.array(self._forecast.constructs, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = tags.target_tags.required = False
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
        tags.target_tags.multi_output = True
        return tags

    def _options(self) -> dict[str, Any]:
        """Those of ``sempls`` that are given."""
        options = {x: getattr(self, x) for x in _OF_SEMPLS if getattr(self, x) is not None}
        for name, instead in _PER_ROW.items():
            if not isinstance(options.get(name, ""), str):
                raise OptionError(
                    f"{name}= has a value for each row, and would not follow the rows into folds. "
                    f"Give the name of a column of X, {instead}."
                )
        return options

    def _table(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self)
        return features(X, self.fit_.model, self.fit_._sample.missing_codes)

    def _predictions(self, table: pd.DataFrame) -> pd.DataFrame:
        if self._not_in_model:
            others = listing(self._not_in_model) if self._y_is_named else "a column without a name"
            raise DataError(
                f"The model predicts only its endogenous indicators, but in fit y had {others}. "
                "Leave that out of y, or let a later step of a Pipeline predict it from the scores."
            )
        return self._forecast.predictions(table, self.outcomes_)

    def _weights(self, X: Any, table: pd.DataFrame, sample_weight: Any, used: Bools) -> Floats:
        given = self._weighted_by
        if sample_weight is not None:
            given = _by_position(sample_weight, X, table, given)
        if given is None:
            return np.ones(len(table))
        return sampling_weights(given, table, used, self.fit_._sample.missing_codes)

    def _warn_of_shared_clusters(self, table: pd.DataFrame) -> None:
        name, fitted = self._clustered_by, self.fit_._sample.rows("score")
        if name is None or not (found := match_columns(table.columns.tolist(), [name], [])):
            return
        if table.iloc[:, found[name]].isin(fitted.vector("cluster", name)).any():
            warn(
                "These rows share clusters with those of the fit, so the score is too good for "
                f"new clusters. Cross-validate with cv=GroupKFold() and groups=X[{name!r}]."
            )


def _by_position(sample_weight: Any, X: Any, table: pd.DataFrame, column: str | None) -> Any:
    if column is not None:
        raise OptionError(f"The rows have weights={column!r} already. Leave out sample_weight.")
    if (weights := np.asarray(sample_weight)).ndim != 1:
        raise DataError("sample_weight must be a vector with a value per row.")
    check_pairing("sample_weight", sample_weight, len(weights), X, len(table))
    return weights
