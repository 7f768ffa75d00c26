"""The command line."""

import argparse
from collections.abc import Sequence

from pathmod import datasets
from pathmod.fitting.sempls import sempls
from pathmod.inference.bootstrap import bootsempls


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="pathmod", description="PLS path modelling.")
    parser.add_subparsers(required=True).add_parser("demo", help="fit and bootstrap ECSI")
    parser.parse_args(arguments)
    fit = sempls(datasets.ECSI, datasets.mobi())
    print(fit.summary(), bootsempls(fit, seed=1).summary(of="paths"), sep="\n\n")
    return 0
