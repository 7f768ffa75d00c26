"""What semPLS prints, and names that could be taken for markup."""

from tests.reference.cases import HERE

CONSOLE = dict(
    part.split("\n", 1)
    for part in (HERE / "cases/sempls/console.txt").read_text().split("#### ")[1:]
)
HOSTILE = ['<b>&amp;"x"\\N', "$a_1$ \\", "_é;{}"]


def lines(text):
    return [line.rstrip() for line in text.rstrip().split("\n")]
