"""Numbers and names as R prints them."""

import math
from collections.abc import Sequence


def significant(values: Sequence[float], digits: int, scientific: bool = True) -> list[str]:
    """One format for all: the fewest decimals that give every value ``digits`` digits.

    It turns scientific when that is narrower, if ``scientific`` allows.
    """
    finite = [value for value in values if math.isfinite(value)]
    decimals = mantissa = 0
    for value in finite:
        head, _, exponent = f"{value:.{digits - 1}e}".partition("e")
        needed = len(head.partition(".")[2].rstrip("0"))
        mantissa, decimals = max(mantissa, needed), max(decimals, needed - int(exponent))

    def width(form: str) -> int:
        return max((len(format(value, form)) for value in finite), default=0)

    plain, exponential = f".{decimals}f", f".{mantissa}e"
    if not scientific:  # rounding error in one cell must not add sixteen decimals to all
        plain = f".{min(decimals, digits + 6)}f"
    form = exponential if scientific and width(exponential) < width(plain) else plain
    return [format(value + 0.0, form) for value in values]


def fixed(value: float, decimals: int) -> str:
    """Rounded, and never "-0.00"."""
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def p_stated(value: float) -> str:
    """For a sentence: "p = 0.012" or "p < 0.001"."""
    return f"p = {p_value(value)}".replace("= <", "< ")


def p_value(value: float, decimals: int = 3) -> str:
    least = 1 / 10**decimals
    return f"<{least:.{decimals}f}" if value < least else fixed(value, decimals)


def typeset(value: float, decimals: int = 3, bounded: bool = False) -> str:
    """As APA style has it: a true minus, and no leading zero if the value is ``bounded`` by 1."""
    text = fixed(value, decimals).replace("inf", "∞").replace("-", "\N{MINUS SIGN}")
    return text.replace("0.", ".", 1) if bounded and abs(round(value, decimals)) < 1 else text


def typeset_p(value: float, decimals: int = 3) -> str:
    least = 1 / 10**decimals
    if least <= value <= 1 - least:
        return typeset(value, decimals, bounded=True)
    sign, bound = ("<", least) if value < least else (">", 1 - least)
    return f"{sign} {typeset(bound, decimals, bounded=True)}"


def trimmed(value: float, decimals: int) -> str:
    """Rounded, without trailing zeros."""
    text = fixed(value, decimals)
    return text.rstrip("0").rstrip(".") if "." in text else text


def _shortened(name: str, length: int) -> str:
    letters = list(name)
    droppable = (lambda x: x in "aeiou", str.islower, lambda x: x != " ")
    for may_drop in droppable:
        for at in range(len(letters) - 1, 0, -1):
            too_long = len(letters) - letters.count(" ") > length
            if too_long and may_drop(letters[at]) and letters[at - 1] != " ":
                del letters[at]
    return "".join(letters).replace(" ", "") if len(name) > length else name


def abbreviated(names: Sequence[str], minlength: int) -> list[str]:
    """R's ``abbreviate``: lower-case vowels go first, and names that would clash stay longer."""
    lengths = dict.fromkeys(names, minlength)
    while True:
        short = {name: _shortened(name, length) for name, length in lengths.items()}
        taken = list(short.values())
        clashing = [name for name in short if taken.count(short[name]) > 1]
        if not clashing:
            return [short[name] for name in names]
        for name in clashing:
            lengths[name] += 1
