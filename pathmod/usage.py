"""The commands and flags of the command line."""

import argparse
from typing import Any

from pathmod.display.diagram import STYLES
from pathmod.resampling.intervals import ALTERNATIVES, TYPES
from pathmod.version import __version__


def parser() -> argparse.ArgumentParser:
    whole = argparse.ArgumentParser(prog="pathmod", description="PLS path modelling (PLS-SEM).")
    whole.add_argument("--version", action="version", version=f"pathmod {__version__}")
    commands = whole.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="fit and bootstrap the ECSI example")
    for name, how, add_own in (
        ("fit", "PLS", _add_sempls),
        ("cbsem", "covariance-based SEM", _add_cbsem),
        ("gsca", "generalised structured component analysis", _add_gsca),
        ("gme", "generalised maximum entropy", _add_gme),
    ):
        command = _fitting(commands, name, how)
        add_own(command)
        _add_data(command)
    describe = commands.add_parser("describe", help="look at a data file", allow_abbrev=False)
    describe.add_argument("--model", metavar="FILE", help="describe only this model's columns")
    _add_data(describe)
    return whole


def _fitting(commands: Any, name: str, how: str) -> argparse.ArgumentParser:
    fit: argparse.ArgumentParser = commands.add_parser(
        name,
        help=f"fit a model by {how}",
        description=f"Fit a model to a data file by {how}, and print its summary.",
        epilog="Exit codes: 0 done, 1 bad input, 2 bad usage, 3 no convergence.",
        allow_abbrev=False,
    )
    fit.add_argument(
        "model", metavar="MODEL", help="model text, seminr script (.R), .splsm, .rda or .rds file"
    )
    add = fit.add_argument_group("output").add_argument
    add("--report", metavar="FILE", help="write a report: .docx, .html, .xlsx, .md or .tex")
    add("--diagram", metavar="FILE", help="write the path diagram: .svg, .png, .pdf or .dot")
    add(
        "--diagram-style",
        choices=STYLES,
        help="paper has straight arrows and fits a page (default: sempls)",
    )
    add("--json", action="store_true", help="print JSON instead of the summary")

    add = fit.add_argument_group("bootstrap").add_argument
    add("--bootstrap", metavar="N", type=int, help="draw N resamples")
    add("--seed", type=int, help="make the draws repeatable")
    add("--interval", choices=TYPES, help="the kind of interval to print (default: perc)")
    add("--level", type=float, help="its confidence level (default: 0.95)")
    add("--alternative", choices=ALTERNATIVES, help="less or greater give one-sided intervals")
    add("--no-progress", action="store_true", help="show no progress bar")

    return fit


def _add_sempls(fit: argparse.ArgumentParser) -> None:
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
    _add_of_composites(add, "1e-7")


def _add_gsca(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("estimation").add_argument
    add("--method", metavar="NAME", help="pearson (default) or polychoric")
    add("--ordered", metavar="COLUMN", action="append", help="is ordinal (polychoric); repeatable")
    _add_of_composites(add, "1e-8")


def _add_gme(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("estimation").add_argument
    add(
        "--supports",
        metavar="NAME=LOWER,UPPER",
        action="append",
        help="for paths, loadings or an arrow, as in 'X -> Y=0,1'; repeatable",
    )
    add("--error-support", metavar="C", type=float, help="errors lie within -C and C")
    add("--sensitivity", action="store_true", help="add the paths under other widths of supports")
    _add_of_composites(add, "1e-8", whole_rows=True)


def _add_of_composites(add: Any, tolerance: str, whole_rows: bool = False) -> None:
    add("--dominant", metavar="COLUMN", action="append", help="must load positively; repeatable")
    add("--tol", type=float, help=f"stopping tolerance (default: {tolerance})")
    add("--maxit", type=int, help="most iterations (default: 1000)")
    if whole_rows:
        add("--missing", metavar="NAME", help="listwise (default) or mean")
    else:
        add("--missing", metavar="NAME", help="listwise (default), mean, pairwise_matrix or em")
        add("--weights", metavar="COLUMN", help="sampling weights")
    add("--cluster", metavar="COLUMN", help="the bootstrap draws its values, not rows")


def _add_cbsem(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("estimation").add_argument
    add("--estimator", metavar="NAME", help="ml (default), mlm, mlr, wlsmv, gls, uls or adf")
    add("--missing", metavar="NAME", help="listwise (default) or fiml")
    add(
        "--ordered",
        metavar="COLUMN",
        action="append",
        nargs="?",
        help="is ordinal (wlsmv); repeatable, or alone for all",
    )
    add("--means", action="store_true", default=None, help="fit intercepts too")
    add("--tol", type=float, help="stopping tolerance (default: 1e-6)")
    add("--maxit", type=int, help="most iterations (default: 500)")
    add(
        "--modification-indices",
        action="store_true",
        help="print the ten largest; JSON and a report hold all",
    )

    add = fit.add_argument_group("groups").add_argument
    add("--by", metavar="COLUMN", help="fit its groups at once")
    add("--groups", metavar="VALUE", action="append", help="only these, in this order; repeatable")
    add("--equal", metavar="KIND", action="append", help="as in loadings,intercepts; repeatable")
    add("--partial", metavar="ROW", action="append", help="is exempt, as in 'x2 ~ 1'; repeatable")
    add("--invariance", action="store_true", help="test the four levels of measurement invariance")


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
