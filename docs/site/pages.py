"""The site's pages: the README and all that it links to, in the order of its table."""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
VIGNETTES = sorted((ROOT / "vignettes").glob("*.py"))
# Code comes first, so that brackets within it are not taken for a link.
_CODE_OR_LINK = re.compile(
    r"^```.*?^```|`[^`\n]*`|\[(?P<text>[^\[\]]*)\]\((?P<file>[^)#\s]*)(?:#(?P<anchor>[^)\s]*))?\)",
    re.MULTILINE | re.DOTALL,
)


def _is_local(found: re.Match[str]) -> bool:
    return found["text"] is not None and not found["file"].startswith(("http:", "https:"))


def local_links(text: str) -> list[re.Match[str]]:
    """Markdown's links within the repository, with the groups text, file and anchor."""
    return [found for found in _CODE_OR_LINK.finditer(text) if _is_local(found)]


def target_of(link: re.Match[str], page: Path) -> Path:
    return (page.parent / link["file"]).resolve() if link["file"] else page


def _as_title(text: str) -> str:
    return text if text == "scikit-learn" else text[0].upper() + text[1:]


def navigation() -> dict[str, dict[str, str]]:
    """The README's table of pages: for each topic, the titles by file."""
    manual = README.read_text(encoding="utf-8").partition("\n## Manual\n")[2]
    rows = re.findall(r"^\| ([^|]+) \| (.+) \|$", manual, re.MULTILINE)[1:]
    return {
        topic: {x["file"]: _as_title(x["text"]) for x in local_links(cell)} for topic, cell in rows
    }


def linked_files() -> list[Path]:
    """The README, and every file that can be reached from it."""
    files = [README]
    for page in files:
        if page.suffix == ".md":
            for link in local_links(page.read_text(encoding="utf-8")):
                if (target := target_of(link, page)).is_file() and target not in files:
                    files.append(target)
    return files


def _staged(file: Path) -> Path:
    """The name under which Sphinx reads a file."""
    if file in VIGNETTES:
        return file.with_suffix(".ipynb")
    return ROOT / "index.md" if file == README else file


def _relinked(page: Path) -> str:
    def relink(found: re.Match[str]) -> str:
        if not _is_local(found) or not found["file"]:
            return found[0]
        target = target_of(found, page)
        if target.is_dir():  # which has no page on a site
            return found["text"]
        file = Path(found["file"]).with_name(_staged(target).name).as_posix()
        return found[0].replace(f"]({found['file']}", f"]({file}")

    return _CODE_OR_LINK.sub(relink, page.read_text(encoding="utf-8"))


def _toctree(topic: str, titles: dict[str, str]) -> str:
    entries = (
        f"{title} <{Path(file).with_suffix('').as_posix()}>" for file, title in titles.items()
    )
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {topic}", "", *entries, "```\n"])


def stage_pages(source: Path) -> None:
    """Copy all but the vignettes to where Sphinx reads them, in the same relative places."""
    topics = navigation()
    topics["Reference"] = {"reference/index": "Functions and classes", **topics["Reference"]}
    listed = {ROOT / file for titles in topics.values() for file in titles}
    for file in (x for x in linked_files() if x not in VIGNETTES):
        copy = source / _staged(file).relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if file.suffix != ".md":
            shutil.copyfile(file, copy)
            continue
        text = _relinked(file)
        if file == README:
            text += "".join(_toctree(*topic) for topic in topics.items())
        elif file not in listed:
            text = f"---\norphan: true\n---\n{text}"
        copy.write_text(text, encoding="utf-8")
