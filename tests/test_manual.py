"""The manual's examples run and print what it shows, its links hold, and no name is left out."""

import inspect
import re
from collections import Counter

import pytest

import pathmod as pm
from docs.site.checks import loaded_from_outside
from docs.site.notebooks import executed, running_kernel
from docs.site.pages import VIGNETTES, linked_files, local_links, navigation, target_of
from tests.manual import EXAMPLE, GUIDES, PAGES, ROOT, rewrite, run_examples, same_output, text_of


def with_examples(pages):
    return [pytest.param(x, id=x.name) for x in pages if EXAMPLE.search(text_of(x))]


@pytest.mark.parametrize("page", with_examples(PAGES))
def test_examples(page, tmp_path, monkeypatch, pyplot):
    monkeypatch.chdir(tmp_path)
    for example, printed in list(run_examples(page)):
        if example["shown"] is not None and not same_output(example["shown"], printed):
            assert example["shown"] == printed, f"Run: python -m tests.manual docs/{page.name}"


@pytest.mark.parametrize("page", with_examples(GUIDES))
def test_a_guide_says_what_it_answers_and_shows_its_first_output(page):
    text = text_of(page)
    first = EXAMPLE.search(text)
    assert re.match(r"# .+\n\n[^#|\n]", text[: first.start()]), "A paragraph must follow the title."
    assert first["shown"], "Add an empty text block, and run: python -m tests.manual"


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("A -> B   0.250  -0.000  1.2e-07  12", True),
        ("A -> B 0.251 0.001 1.3e-07 12", True),
        ("A -> B .249 −0.001 1.2e-07 12", True),
        ("A -> B 0.252 0.000 1.2e-07 12", False),
        ("A -> B -0.250 0.000 1.2e-07 12", False),
        ("A -> B 0.25 0.000 1.2e-07 12", False),
        ("A -> B 0.250 0.000 1.2e-06 12", False),
        ("A -> B 0.250 0.000 1.2e-07 13", False),
        ("B -> A 0.250 0.000 1.2e-07 12", False),
        ("A -> B 0.250 0.000 1.2e-07 12 0.5", False),
    ],
)
def test_outputs_may_differ_in_spacing_and_the_last_digit_alone(printed, same):
    assert same_output("A -> B 0.250 0.000 1.2e-07 12\n", printed) is same


def test_a_version_is_no_decimal():
    assert not same_output("pathmod 0.2.0", "pathmod 0.3.0")


def test_rewriting_replaces_a_stale_output_and_shows_warnings(tmp_path, pyplot):
    page = tmp_path / "page.md"
    code = "```python\nfrom pathmod.errors import warn\nwarn('Mind.')\nprint(1 / 4)\n```\n"
    page.write_text(f"{code}\n```text\n0.75\n```\n\n{code}")
    assert rewrite(page) and not rewrite(page)
    assert text_of(page) == f"{code}\n```text\nPathmodWarning: Mind.\n0.25\n```\n\n{code}"


@pytest.fixture(scope="module")
def kernel():
    with running_kernel() as running:
        yield running


@pytest.mark.parametrize("path", VIGNETTES, ids=lambda x: x.name)
def test_vignettes(path, kernel):
    outputs = [x for cell in executed(path, kernel).cells for x in cell.get("outputs", [])]
    assert {"text/html", "image/png"} <= {kind for x in outputs for kind in x.get("data", {})}
    pictures = [x.data["image/png"] for x in outputs if "image/png" in x.get("data", {})]
    assert len(set(pictures)) == len(pictures), "A cell that ends in a figure shows it twice."


def anchors(page):
    """As a git host makes them from the headings."""
    prose = re.sub(r"^```.*?^```", "", text_of(page), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    counts = Counter(re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings)
    return {f"{x}-{at}" if at else x for x, count in counts.items() for at in range(count)}


def test_links_lead_somewhere():
    for page in (x for x in linked_files() if x.suffix == ".md"):
        for link in local_links(text_of(page)):
            target = target_of(link, page)
            assert target.exists(), f"{page.name}: {link[0]}"
            assert not link["anchor"] or link["anchor"] in anchors(target), (
                f"{page.name}: {link[0]}"
            )


def test_the_readme_and_so_the_site_list_every_page_once():
    listed = Counter(ROOT / file for titles in navigation().values() for file in titles)
    assert [x.name for x in (*GUIDES, *VIGNETTES) if listed[x] != 1] == []


def test_the_guides_are_plain_markdown():
    directive = re.compile(r"^(```|:::)\{|^\(.+\)=$|\{[a-z:]+\}`", re.MULTILINE)
    assert [x.name for x in PAGES if directive.search(text_of(x))] == []


def test_the_build_notices_what_a_page_loads_from_outside(tmp_path):
    (tmp_path / "own.html").write_text('<img src="a.png"><a href="https://example.org">a</a>')
    (tmp_path / "other.html").write_text('<script defer src="https://example.org/a.js"></script>')
    (tmp_path / "other.css").write_text("@font-face { src: url('//example.org/a.woff') }")
    assert loaded_from_outside(tmp_path) == [
        "other.html loads https://example.org/a.js",
        "other.css loads //example.org/a.woff",
    ]


def test_the_citation_is_of_this_version():
    cited = re.findall(r"^version: (.+)$", text_of(ROOT / "CITATION.cff"), re.MULTILINE)
    assert cited == [pm.__version__]


def test_every_public_name_is_documented():
    reference = text_of(ROOT / "docs/api.md")
    for name in pm.__all__:
        assert re.search(rf"`{name}\b", reference), f"docs/api.md lacks {name}"
        item = getattr(pm, name)
        assert item.__doc__, name
        for member, value in inspect.getmembers(item) if inspect.isclass(item) else ():
            is_code = inspect.isfunction(value) or isinstance(value, property)
            assert member.startswith("_") or not is_code or value.__doc__, f"{name}.{member}"
