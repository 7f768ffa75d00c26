"""The command line: ``pathmod fit``, ``pathmod describe`` and ``pathmod demo``."""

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
from pathmod.data.numbers import MissingCodes
from pathmod.display.description import describe_data
from pathmod.display.diagram import pathDiagram
from pathmod.display.graphviz import FORMATS
from pathmod.errors import ModelError, OptionError, PathmodError, PathmodWarning, warn
from pathmod.files import writable
from pathmod.fitting.sempls import OPTION_DEFAULTS, sempls
from pathmod.inference.bootstrap import bootsempls
from pathmod.interop.model_files import model_bytes
from pathmod.interop.read_model import read_model
from pathmod.interop.seminr import from_seminr
from pathmod.model.model import Model
from pathmod.report.records import as_json
from pathmod.report.report import report, report_format
from pathmod.resampling.intervals import ALTERNATIVES, TYPES
from pathmod.syntax.parser import is_seminr
from pathmod.version import __version__

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 1, 3, 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="pathmod", description="PLS path modelling (PLS-SEM).")
    parser.add_argument("--version", action="version", version=f"pathmod {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="fit and bootstrap the ECSI example")
    fit = commands.add_parser(
        "fit",
        help="fit a model to a data file",
        description="Fit a model to a data file, and print its summary.",
        epilog="Exit codes: 0 done, 1 bad input, 2 bad usage, 3 no convergence.",
        allow_abbrev=False,
    )
    fit.add_argument(
        "model", metavar="MODEL", help="model text, seminr script (.R), .splsm, .rda or .rds file"
    )
    describe = commands.add_parser("describe", help="look at a data file", allow_abbrev=False)
    describe.add_argument("--model", metavar="FILE", help="describe only this model's columns")

    add = fit.add_argument_group("output").add_argument
    add("--report", metavar="FILE", help="write a report: .html, .xlsx, .md or .tex")
    add("--diagram", metavar="FILE", help="write the path diagram: .svg, .png, .pdf or .dot")
    add("--json", action="store_true", help="print JSON instead of the summary")

    add = fit.add_argument_group("bootstrap").add_argument
    add("--bootstrap", metavar="N", type=int, help="draw N resamples")
    add("--seed", type=int, help="make the draws repeatable")
    add("--interval", choices=TYPES, help="the kind of interval to print (default: perc)")
    add("--level", type=float, help="its confidence level (default: 0.95)")
    add("--alternative", choices=ALTERNATIVES, help="less or greater give one-sided intervals")
    add("--no-progress", action="store_true", help="show no progress bar")

    add = fit.add_argument_group("estimation").add_argument
    add("--like", metavar="NAME", help="smartpls, seminr, csem, adanco or plspm: its settings")
    add(
        "--conventions", metavar="NAME=VALUE", action="append", help="as in log_base=10; repeatable"
    )
    add("--wscheme", metavar="NAME", help="centroid (default), factorial or path")
    add(
        "--consistent",
        action=argparse.BooleanOptionalAction,
        help="correct the =~ blocks for attenuation",
    )
    add("--neighbours", metavar="NAME", help="adjacent (default) or all")
    add("--method", metavar="NAME", help="pearson (default), spearman, kendall, polychoric or mcd")
    add("--coverage", type=float, help="the share of rows that mcd rests on (default: 0.75)")
    add("--ordered", metavar="COLUMN", action="append", help="is ordinal (polychoric); repeatable")
    add(
        "--modes",
        metavar="[NAME=]MODE",
        action="append",
        help="A, B, nonnegative, unit or pca; repeatable",
    )
    add(
        "--scaling", metavar="[COLUMN=]KIND", action="append", help="ordinal or nominal; repeatable"
    )
    add(
        "--categorical",
        metavar="COLUMN[=REFERENCE]",
        action="append",
        help="a predictor that holds groups; repeatable",
    )
    add(
        "--instruments",
        metavar="PATH=NAMES",
        action="append",
        help="as in 'X -> Y=Z,Q'; repeatable",
    )
    add("--structural", metavar="NAME", help="2sls confirms that a feedback loop is meant")
    add("--interaction", metavar="NAME", help="two_stage, moments, product_indicator or orthogonal")
    add(
        "--higher-order",
        metavar="NAME",
        help="two_stage, embedded_two_stage, repeated_indicators or van_riel",
    )
    add("--dominant", metavar="COLUMN", action="append", help="must load positively; repeatable")
    add("--tol", type=float, help="stopping tolerance (default: 1e-7)")
    add("--maxit", type=int, help="most iterations (default: 1000)")
    add("--missing", metavar="NAME", help="listwise (default), mean, pairwise_matrix or em")
    add("--weights", metavar="COLUMN", help="sampling weights")
    add("--cluster", metavar="COLUMN", help="the bootstrap draws its values, not rows")
    _add_data(fit)
    _add_data(describe)
    return parser


def _add_data(command: argparse.ArgumentParser) -> None:
    formats = "CSV, Excel, SPSS, Stata, SAS, R, Parquet or Feather file"
    command.add_argument("data", metavar="DATA", help=formats)
    add = command.add_argument_group("data").add_argument
    add("--na-values", metavar="CODE", action="append", help="means no answer; repeatable")
    add(
        "--labels",
        metavar="LABEL=NUMBER",
        action="append",
        help="numbers for text answers, as in 'Disagree=1,Neutral=2,Agree=3'; or a dict by column",
    )
    add("--sep", metavar="CHAR", help="the separator, if it is not detected; 'tab' for tabs")
    add("--decimal", choices=(".", ","), metavar="CHAR", help="the decimal mark")
    add("--encoding", metavar="NAME", help="of the data file, such as cp1251")
    add("--header", metavar="ROW", type=int, help="the row with the names, counted from 1")
    add(
        "--script-fit",
        metavar="NAME",
        help="the variable or 'line N' of an R script's estimate_pls",
    )
    add("--sheet", metavar="NAME", help="the sheet of an Excel file")
    add("--name", metavar="NAME", help="the object in an R file, or the file in a .zip")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # an old console must not fail on a name
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PathmodWarning)
        try:
            if options.command == "fit":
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
    if "na_values" in scripted and not "".join(options.na_values or ()).startswith("{"):
        options.na_values = [*(options.na_values or ()), str(scripted["na_values"])]
    if isinstance(getattr(options, "modes", None), dict):
        options.modes = scripted.get("modes", {}) | options.modes
    vars(options).update({x: y for x, y in scripted.items() if getattr(options, x, None) is None})
    return model


def _table(options: argparse.Namespace, model: Model | None) -> tuple[pd.DataFrame, Any]:
    """The data, and their missing codes."""
    codes = options.na_values and flags.codes_from(options.na_values)
    further = filter(None, (getattr(options, name, None) for name in ("weights", "cluster")))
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


def _fit(options: argparse.Namespace, caught: list[warnings.WarningMessage]) -> int:
    _check(options)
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
    boot = None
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
        pathDiagram(boot or fit, edge_labels=None if boot else "values", rSquared=True).save(
            options.diagram
        )
    if options.report:
        unusual = [intervals] if (kind, level, side) != ("perc", 0.95, "two-sided") else []
        report(options.report, fit, *([boot, *unusual] if boot else []))
    if options.json:
        content = as_json(fit, boot, intervals) | {"warnings": _messages(caught)}
        print(json.dumps(content, indent=2, allow_nan=False))
    else:
        print(fit.summary(), *([intervals] if intervals else []), sep="\n\n")
    return 0 if fit.converged else NOT_CONVERGED
