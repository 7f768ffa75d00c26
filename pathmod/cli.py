"""The command line: ``pathmod fit``, ``cbsem``, ``gsca``, ``gme``, ``describe`` and ``demo``."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pathmod import datasets, flags
from pathmod.arguments import choice, number_between, whole_number
from pathmod.data.files.reading import ReadOptions, read_table
from pathmod.data.levels import level_text
from pathmod.data.numbers import MissingCodes
from pathmod.data.tables import row_vector
from pathmod.display.description import describe_data
from pathmod.display.diagram import pathDiagram
from pathmod.display.graphviz import FORMATS
from pathmod.display.tables import style_of, styled
from pathmod.errors import ModelError, OptionError, PathmodError, PathmodWarning, listing, warn
from pathmod.estimators.components.fitting import gsca
from pathmod.estimators.covariance.fitting import cbsem
from pathmod.estimators.covariance.invariance import measurement_invariance
from pathmod.estimators.entropy.fitting import gme
from pathmod.files import writable
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.sempls import OPTION_DEFAULTS, sempls
from pathmod.inference.bootstrap import bootsempls
from pathmod.interop.model_files import model_bytes
from pathmod.interop.read_model import read_model
from pathmod.interop.seminr import from_seminr
from pathmod.model.model import Model
from pathmod.report.records import as_json, records
from pathmod.report.report import report, report_format
from pathmod.syntax.parser import is_seminr
from pathmod.usage import parser as _parser

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 1, 3, 130
_INDICES_SHOWN = 10
_INVARIANCE = "Measurement invariance"
_MODIFICATION_INDICES = "Modification indices"
_SENSITIVITY = "Sensitivity"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # an old console must not fail on a name
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PathmodWarning)
        try:
            if options.command in _ESTIMATORS:
                code = _fit(options, caught)
            else:
                code = _demo() if options.command == "demo" else _describe(options)
            sys.stdout.flush()
        except PathmodError as error:
            _print_warnings(caught, options)
            print(f"pathmod: error: {flags.with_flags(str(error), vars(options))}", file=sys.stderr)
            return BAD_INPUT
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except KeyboardInterrupt:
            return INTERRUPTED
    _print_warnings(caught, options)
    return code


def _messages(caught: list[warnings.WarningMessage]) -> list[str]:
    return list(dict.fromkeys(str(warning.message) for warning in caught))


def _print_warnings(caught: list[warnings.WarningMessage], options: argparse.Namespace) -> None:
    for message in _messages(caught):
        print(f"pathmod: warning: {flags.with_flags(message, vars(options))}", file=sys.stderr)


def _demo() -> int:
    fit = sempls(datasets.ECSI, datasets.mobi())
    print(fit.summary(), bootsempls(fit, seed=1).summary(of="paths"), sep="\n\n")
    return 0


def _check(options: argparse.Namespace) -> None:
    """Whatever can be refused before the work begins."""
    for name in ("seed", "interval", "level", "alternative"):
        if getattr(options, name) is not None and options.bootstrap is None:
            raise OptionError(f"--{name} needs --bootstrap N.")
    if options.bootstrap is not None:
        whole_number("--bootstrap", options.bootstrap, 2)
    if options.level is not None:
        number_between("--level", options.level, 0, 1)
    if options.report is not None:
        report_format(options.report)
    if options.diagram_style is not None and options.diagram is None:
        raise OptionError("--diagram-style needs --diagram FILE. A report has the paper style.")
    if options.diagram is not None:
        choice("The diagram's suffix", Path(options.diagram).suffix[1:].lower(), ("dot", *FORMATS))
    inputs = [os.path.expanduser(path) for path in (options.model, options.data)]
    for output in (writable(path) for path in (options.report, options.diagram) if path):
        if output.exists() and any(os.path.exists(x) and output.samefile(x) for x in inputs):
            raise OptionError(f"{str(output)!r} is an input file, and would be overwritten.")


def _model(options: argparse.Namespace) -> Model:
    """A seminr script also sets options. Flags overrule those, or add to them."""
    file, wanted = Path(options.model), getattr(options, "script_fit", None)
    if not is_seminr(model_bytes(file)[0].decode(errors="ignore").replace("\0", "")):
        if wanted is not None:
            raise OptionError("--script-fit picks a model in a seminr script, which MODEL is not.")
        return read_model(options.model)
    try:
        model, scripted = from_seminr(file, name=wanted)
    except ModelError as error:
        raise ModelError(str(error).replace("with name=", "with --script-fit")) from None
    if options.command in ("cbsem", "gsca", "gme"):
        if unused := sorted(scripted.keys() - {"na_values"}):
            warn(
                f"The script's settings for PLS are not used by {options.command}: "
                f"{listing(unused)}."
            )
        scripted = {name: x for name, x in scripted.items() if name not in unused}
    if "na_values" in scripted and not "".join(options.na_values or ()).startswith("{"):
        options.na_values = [*(options.na_values or ()), str(scripted["na_values"])]
    if isinstance(getattr(options, "modes", None), dict):
        options.modes = scripted.get("modes", {}) | options.modes
    vars(options).update({x: y for x, y in scripted.items() if getattr(options, x, None) is None})
    return model


def _table(options: argparse.Namespace, model: Model | None) -> tuple[pd.DataFrame, Any]:
    """The data, and their missing codes."""
    codes = options.na_values and flags.codes_from(options.na_values)
    further = filter(None, (getattr(options, name, None) for name in ("weights", "cluster", "by")))
    how = ReadOptions(
        "\t" if options.sep in ("tab", "\\t") else options.sep,
        options.decimal,
        options.encoding,
        options.header,
        options.sheet,
        options.name,
        MissingCodes(codes),
        (*model.manifest, *further) if model else (),
    )
    labels = options.labels and flags.labels_from(options.labels)
    return read_table(options.data, how, labels), codes


def _describe(options: argparse.Namespace) -> int:
    model = _model(options) if options.model else None
    data, codes = _table(options, model)
    print(describe_data(data, model, na_values=codes))
    return 0


def _given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _by_sempls(options: argparse.Namespace) -> tuple[Fitted, dict[str, Any]]:
    """The fit, and further results by their titles."""
    options.modes = options.modes and flags.all_or_some("--modes", options.modes)
    options.scaling = options.scaling and flags.all_or_some("--scaling", options.scaling)
    options.instruments = options.instruments and flags.instruments_from(options.instruments)
    model = _model(options)
    if options.categorical:
        options.categorical = flags.references_from(options.categorical, model.manifest)
    given = {
        x: value for x, value in vars(options).items() if x in OPTION_DEFAULTS and value is not None
    }
    if options.conventions:
        given["conventions"] = flags.conventions_from(options.conventions)
    data, codes = _table(options, model)
    fit = sempls(
        model, data, na_values=codes, weights=options.weights, cluster=options.cluster, **given
    )
    return fit, {}


def _by_gsca(options: argparse.Namespace) -> tuple[Fitted, dict[str, Any]]:
    model = _model(options)
    data, codes = _table(options, model)
    names = ("method", "ordered", "dominant", "tol", "maxit", "missing", "weights", "cluster")
    return gsca(model, data, na_values=codes, **_given(options, *names)), {}


def _by_gme(options: argparse.Namespace) -> tuple[Fitted, dict[str, Any]]:
    options.supports = options.supports and flags.supports_from(options.supports)
    model = _model(options)
    data, codes = _table(options, model)
    names = ("supports", "error_support", "dominant", "tol", "maxit", "missing", "cluster")
    fit = gme(model, data, na_values=codes, **_given(options, *names))
    return fit, {_SENSITIVITY: fit.sensitivity()} if options.sensitivity else {}


def _by_cbsem(options: argparse.Namespace) -> tuple[Fitted, dict[str, Any]]:
    if options.invariance and (options.by is None or options.equal):
        raise OptionError("--invariance needs --by COLUMN, and sets --equal itself.")
    model = _model(options)
    data, codes = _table(options, model)
    if options.ordered and None in options.ordered:
        if len(options.ordered) > 1:
            raise OptionError("Give --ordered either alone for all columns, or for each of some.")
        options.ordered = True
    elif options.ordered:
        options.ordered = [
            x for text in options.ordered for x in flags.one_or_several(text, data.columns)
        ]
    options.equal = options.equal and [x.strip() for text in options.equal for x in text.split(",")]
    if options.groups and options.by is not None:
        values = {
            level_text(x): x for x in row_vector("by", options.by, data).dropna().unique().tolist()
        }
        options.groups = [values.get(text, text) for text in options.groups]
    names = ("estimator", "missing", "ordered", "means", "tol", "maxit", "by", "groups", "partial")
    given, further = _given(options, *names, "equal"), dict[str, Any]()
    if options.invariance:
        levels = further[_INVARIANCE] = measurement_invariance(
            model, data, na_values=codes, **given
        )
        fit = levels.fits["configural"]
    else:
        fit = cbsem(model, data, na_values=codes, **given)
    if options.modification_indices and fit.converged:
        further[_MODIFICATION_INDICES] = fit.modification_indices()
    return fit, further


_ESTIMATORS = {"fit": _by_sempls, "gsca": _by_gsca, "gme": _by_gme, "cbsem": _by_cbsem}


def _printed(title: str, result: Any) -> str:
    if title == _SENSITIVITY:
        return f"{title}\n{result}"
    if title != _MODIFICATION_INDICES:
        return str(result)
    return f"{title}\n{styled(result.head(_INDICES_SHOWN), style=style_of(result))}"


def _fit(options: argparse.Namespace, caught: list[warnings.WarningMessage]) -> int:
    _check(options)
    (fit, further), boot = _ESTIMATORS[options.command](options), None
    if options.bootstrap is not None and fit.converged:
        boot = bootsempls(
            fit, options.bootstrap, seed=options.seed, progress=not options.no_progress
        )
    elif options.bootstrap is not None:
        warn("The bootstrap was skipped, because the fit did not converge.")
    kind, level = options.interval or "perc", 0.95 if options.level is None else options.level
    side = options.alternative or "two-sided"
    intervals = boot and boot.summary(kind, level, alternative=side)
    if options.diagram:
        labels, style = None if boot else "values", options.diagram_style or "sempls"
        diagram = pathDiagram(boot or fit, edge_labels=labels, rSquared=True, style=style)
        diagram.save(options.diagram)
    if options.report:
        unusual = [intervals] if (kind, level, side) != ("perc", 0.95, "two-sided") else []
        report(options.report, fit, *([boot, *unusual] if boot else []), further)
    levels = further[_INVARIANCE].fits.values() if _INVARIANCE in further else ()
    converged = all(x.converged for x in (fit, *levels))
    if options.json:
        content = as_json(fit, boot, intervals) | {"converged": converged}
        for title, result in further.items():
            content[title.lower().replace(" ", "_")] = records(getattr(result, "table", result))
        print(json.dumps(content | {"warnings": _messages(caught)}, indent=2, allow_nan=False))
    else:
        others = [_printed(*item) for item in further.items()]
        print(fit.summary(), *([intervals] if intervals else []), *others, sep="\n\n")
    return 0 if converged else NOT_CONVERGED
