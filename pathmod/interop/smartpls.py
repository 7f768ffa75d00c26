"""SmartPLS 2 model files."""

from dataclasses import dataclass, field
from xml.parsers import expat

import pandas as pd

from pathmod.errors import ModelError, listing
from pathmod.files import FilePath
from pathmod.frames import frame_of_names
from pathmod.interop.model_files import AS_TEXT, model_bytes
from pathmod.model.model import Model
from pathmod.model.tables import model_from_arrows

MAX_DEPTH = 50

Element = tuple[str, dict[str, str]]


@dataclass(frozen=True, eq=False, repr=False)
class SmartPLSModel(Model):
    """A ``Model`` with the drawing that it came from, in the file's order."""

    _variables: tuple[tuple[str, str, float, float], ...] = field(default=())
    _connections: tuple[tuple[str, str], ...] = field(default=())

    @property
    def variables(self) -> pd.DataFrame:
        """Name, id and position of each construct, then of each indicator."""
        return frame_of_names(list(self._variables), ["name", "id", "xPos", "yPos"])

    @property
    def connectionIDs(self) -> pd.DataFrame:
        """The arrows by id."""
        return pd.DataFrame(list(self._connections), columns=["sourceID", "targetID"])

    @property
    def path(self) -> pd.DataFrame:
        """The arrows by name."""
        name = {identifier: name for name, identifier, _, _ in self._variables}
        arrows = [(name[source], name[target]) for source, target in self._connections]
        return frame_of_names(arrows, ["source", "target"])


def read_splsm(file: FilePath, order: str = "generic") -> SmartPLSModel:
    """Read a SmartPLS 2 model (.splsm). Files of later versions, and XML entities, are refused.

    Parameters
    ----------
    file
        The .splsm file.
    order
        Of the constructs: "generic" (causes before effects) or "alphabetical".

    Returns
    -------
    Model
        With SmartPLS's ``variables``, ``connectionIDs`` and ``path`` as further fields.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> from pathlib import Path
    >>> xml = '<model><latent id="1" name="A"/><latent id="2" name="B"/>'
    >>> xml += '<manifest id="3" datacolumn="a"/><manifest id="4" datacolumn="b"/>'
    >>> xml += '<connection source="1" target="3"/><connection source="2" target="4"/>'
    >>> xml += '<connection source="1" target="2"/></model>'
    >>> size = Path("model.splsm").write_text(xml)
    >>> pm.read_splsm("model.splsm").paths
    (('A', 'B'),)
    """
    content, title = model_bytes(file)
    children = _children(content, title)
    try:
        variables = [
            (element[key], element["id"], float(element.get("x", 0)), float(element.get("y", 0)))
            for kind, key in (("latent", "name"), ("manifest", "datacolumn"))
            for tag, element in children
            if tag == kind
        ]
        connections = [(x["source"], x["target"]) for tag, x in children if tag == "connection"]
    except (KeyError, ValueError) as error:
        raise ModelError(
            f"An element of {title!r} has a missing or bad attribute: {error}."
        ) from None
    name = {identifier: name for name, identifier, _, _ in variables}
    if len(name) < len(variables):
        raise ModelError(f"Two variables of {title!r} have the same id.")
    if loose := sorted({end for pair in connections for end in pair} - set(name)):
        raise ModelError(f"An arrow in {title!r} ends at the unknown id {listing(loose)}.")
    latent = {element["id"] for tag, element in children if tag == "latent"}
    if len({name[identifier] for identifier in latent}) < len(latent):
        raise ModelError(f"Two constructs of {title!r} have the same name. Rename one.")
    paths = [(name[a], name[b]) for a, b in connections if {a, b} <= latent]
    measurement = [(name[a], name[b]) for a, b in connections if not {a, b} <= latent]
    if alone := {name[x] for x in latent} - {end for path in paths for end in path}:
        raise ModelError(f"In {title!r}, no path leads to or from {listing(sorted(alone))}.")
    model = model_from_arrows(list(dict.fromkeys(paths)), list(dict.fromkeys(measurement)), order)
    return SmartPLSModel(model.relations, (), order, tuple(variables), tuple(connections))


def _children(content: bytes, title: str) -> list[Element]:
    """The elements right below the root."""
    later = ModelError(
        f"{title!r} is not a SmartPLS 2 model. Files of SmartPLS 3 and 4 cannot be read. "
        f"{AS_TEXT}, and fit it with like='smartpls'."
    )
    children: list[Element] = []
    open_tags: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if not open_tags and tag != "model":
            raise later
        if len(open_tags) >= MAX_DEPTH:
            raise ModelError(f"{title!r} is nested deeper than the limit of {MAX_DEPTH}.")
        if "moderat" in tag.casefold():
            raise ModelError(
                f"{title!r} has a moderating effect, which cannot be read. Remove it there, and "
                "add it to the model text as 'Y ~ A:B'."
            )
        if len(open_tags) == 1:
            children.append((tag, attributes))
        open_tags.append(tag)

    def refuse_declarations(*declaration: object) -> None:
        raise ModelError(f"{title!r} declares a DOCTYPE or XML entities, which are refused.")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: open_tags.pop()
    parser.StartDoctypeDeclHandler = refuse_declarations
    try:
        if (declared := _as_declared(content))[:1] not in ("<", b"<"):
            raise later
        parser.Parse(declared, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise ModelError(f"{title!r} is not well-formed XML: {error}.") from error
    if not any(tag == "latent" for tag, _ in children):
        raise later
    return children


def _as_declared(content: bytes) -> bytes | str:
    """An editor that saves with a byte-order mark leaves the old declaration; the mark wins."""
    for mark, encoding in (
        (b"\xef\xbb\xbf", "utf-8-sig"),
        (b"\xff\xfe", "utf-16"),
        (b"\xfe\xff", "utf-16"),
    ):
        if content.startswith(mark):
            return content.decode(encoding).lstrip()
    return content.lstrip()
