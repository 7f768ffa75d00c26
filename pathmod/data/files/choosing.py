"""One of a file's several sheets, objects or members."""

from collections.abc import Collection, Mapping

from pathmod.errors import DataError, listing, suggestion, warn

# A table with fewer rows than this, beside one with twice as many, sums that one up.
_FEWEST_RESPONDENTS = 25


def named(titles: Collection[str], wanted: str, file: str) -> str:
    if wanted not in titles:
        hint = suggestion(wanted, titles)
        raise DataError(f"{file!r} has no {wanted!r}, but {listing(titles)}.{hint}")
    return wanted


def the_best(
    argument: str, merits: Mapping[str, int], file: str, rows: Mapping[str, int] | None = None
) -> str:
    """The only one, or the one with the most merit. ``rows`` has those of respondents."""
    if not merits:
        raise DataError(f"{file!r} holds no table.")
    best = [title for title, merit in merits.items() if merit == max(merits.values())]
    if rows and len(best) > 1 and merits[best[0]]:
        longest, second, *_ = sorted(best, key=rows.__getitem__, reverse=True)
        if rows[second] < min(_FEWEST_RESPONDENTS, rows[longest] / 2):
            others = listing(title for title in best if title != longest)
            warn(f"In {file!r}, {longest!r} was read, and {others} taken for a summary of it.")
            return longest
    if len(best) > 1:
        raise DataError(
            f"{file!r} holds several tables: {listing(merits)}. "
            f"Choose one with read_data(path, {argument}={best[0]!r})."
        )
    return best[0]
