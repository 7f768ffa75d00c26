"""Runs the examples. ``python -m tests.manual [pages]`` rewrites the outputs that the pages show.

A ``text`` block right after an example holds what it prints, with pathmod's warnings.
"""

import contextlib
import io
import os
import re
import shlex
import sys
import tempfile
import textwrap
import warnings
from decimal import Decimal
from pathlib import Path
from unittest import mock

import pandas as pd

import pathmod as pm
from pathmod.cli import main

ROOT = Path(__file__).parents[1]
GUIDES = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", *GUIDES]
EXAMPLE = re.compile(
    r"^```(?P<language>python|console)\n(?P<code>.*?)^```\n(?:\n```text\n(?P<shown>.*?)^```)?",
    re.MULTILINE | re.DOTALL,
)
WIDTH = 100
# Also as journals print it, without the zero; but no part of a name or a version.
_DECIMAL = re.compile(r"(?<![\w.])([-−]?\d*\.\d+(?:e[-+]?\d+)?)(?!\.?\d)")


def text_of(path):
    return path.read_text(encoding="utf-8")


@contextlib.contextmanager
def _terminal():
    """Collects what a user would see, in a window of a fixed width."""
    screen, show_others = io.StringIO(), warnings.showwarning

    def show(message, category, *where):
        if issubclass(category, pm.PathmodWarning):
            line = f"{category.__name__}: {message}"
            print(textwrap.fill(line, WIDTH, break_on_hyphens=False), file=screen)
        else:
            show_others(message, category, *where)

    with (
        mock.patch.dict(os.environ, COLUMNS=str(WIDTH)),
        pd.option_context("display.width", WIDTH, "display.max_columns", 50),
        contextlib.redirect_stdout(screen),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always", pm.PathmodWarning)
        warnings.showwarning = show
        yield screen


def run_examples(page):
    """Each example of a page with what it prints. They share their names, and write files."""
    from matplotlib import pyplot

    namespace = {}
    for example in EXAMPLE.finditer(text_of(page)):
        with _terminal() as screen:
            if example["language"] == "python":
                exec(compile(example["code"], page.name, "exec"), namespace)
            else:
                for command in example["code"].splitlines():
                    assert main(shlex.split(command.removeprefix("$ pathmod"))) == 0
        pyplot.close("all")
        lines = screen.getvalue().strip("\n").expandtabs().splitlines()
        yield example, "".join(f"{line.rstrip()}\n" for line in lines)


def _same_number(first, second):
    first, second = (Decimal(x.replace("−", "-")) for x in (first, second))
    last_place = min(first.as_tuple().exponent, second.as_tuple().exponent)
    same_digits = len(first.as_tuple().digits) == len(second.as_tuple().digits)
    alike = same_digits or first.as_tuple().exponent == second.as_tuple().exponent
    return alike and abs(first - second) <= Decimal(1).scaleb(last_place)


def same_output(shown, printed):
    """Whether two texts differ only in spacing, and by one in the last place of decimals."""
    first, second = _DECIMAL.split(shown), _DECIMAL.split(printed)
    words = [[part.split() for part in parts[::2]] for parts in (first, second)]
    return words[0] == words[1] and all(map(_same_number, first[1::2], second[1::2]))


def rewrite(page):
    """Replace the outputs that no longer agree, and say whether there were any."""
    text = before = text_of(page)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        results = list(run_examples(page))
    for example, printed in reversed(results):
        if example["shown"] is not None and not same_output(example["shown"], printed):
            text = text[: example.start("shown")] + printed + text[example.end("shown") :]
    if text != before:
        page.write_text(text, encoding="utf-8")
    return text != before


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    for chosen in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        if rewrite(chosen):
            print("Rewrote", chosen.name)
