"""A Sphinx extension that tidies signatures, and links the overview of the API."""

from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

import pathmod as pm
from docs.site.reference import CONSTRUCTED


def plain_signature(
    app: Sphinx, what: str, name: str, item: Any, options: Any, signature: str | None, _: Any
) -> tuple[str, None] | None:
    short = name.rpartition(".")[2]
    if what in ("class", "exception") and signature and short not in CONSTRUCTED:
        return "", None
    if what == "function" and signature and signature.startswith("(self"):
        # The function form of a method takes its object first.
        subject = "model" if hasattr(pm.Model, short) else "fit"
        return signature.replace("self", f"{subject}, /", 1), None
    return None


def link_public_names(app: Sphinx, tree: nodes.document) -> None:
    """Only in the overview: elsewhere, a word such as ``plot`` is mostly a result's member."""
    if app.env.docname != "docs/api":
        return
    for code in list(tree.findall(nodes.literal)):
        if code.astext() in pm.__all__ and not isinstance(code.parent, pending_xref):
            target = f"pathmod.{code.astext()}"
            link = pending_xref(refdomain="py", reftype="obj", reftarget=target)
            code.parent.replace(code, link)
            link += code


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-signature", plain_signature, priority=100)
    app.connect("doctree-read", link_public_names)
    return {"parallel_read_safe": True}
