"""Last rows that their words give away: notes, and statistics with an English or German label."""

import re

import pandas as pd

from pathmod.data.spellings import is_number_like, is_wording
from pathmod.errors import listing, warn

_TOTALS = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|mittelwert|median|sd|std\.? ?dev\.?"
    r"|standard deviation):?",
    re.IGNORECASE,
)
# These could name a respondent, so they count only beside one of the above.
_STATISTICS = re.compile(r"(n|count|min(imum)?|max(imum)?|var(iance)?|std|stdev|se):?", re.I)
_MOST_FOOTER_ROWS = 20


def without_footer(table: pd.DataFrame, name: str) -> pd.DataFrame:
    labels: list[str] = []
    certain = 0
    while len(table) - len(labels) > 2 and table.shape[1] > 1 and len(labels) < _MOST_FOOTER_ROWS:
        row = table.iloc[-1 - len(labels)]
        first, *rest = row.dropna().tolist()
        label = first.strip() if isinstance(first, str) else ""
        if not is_wording(label):
            break
        above = table.iloc[: -1 - len(labels), int(row.notna().to_numpy().argmax())]
        figures = any(is_number_like(str(x)) for x in rest) and not (above == first).any()
        stands_out = " " in label or all(is_number_like(str(x)) for x in above.dropna().head(5))
        if (figures and _TOTALS.fullmatch(label)) or (not rest and stands_out):
            certain = len(labels) + 1
        elif not (figures and _STATISTICS.fullmatch(label)):
            break
        elif not any(map(is_wording, map(str, above.dropna().head(5)))):
            certain = len(labels) + 1
        labels.append(label[:40])
    if certain:
        which = listing(reversed(labels[:certain]))
        warn(f"At the end of {name!r}, what begins with {which} is no respondent and was skipped.")
    return table.iloc[:-certain] if certain else table
