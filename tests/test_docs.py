import inspect
import re

import pytest

import chebmap_plugin as cm

from .processes import ROOT, run

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def snippets(name):
    return re.findall(r"^```python\n(.*?)^```", PAGES[name].read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("name", [name for name in PAGES if snippets(name)])
def test_snippets_run(name, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join([*snippets(name), "print('the end')"]), "utf-8")
    assert run("-W", "error::UserWarning", script, cwd=tmp_path).endswith("the end\n")


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_find_their_headings(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#([^)]+)", page.read_text("utf-8")):
        text = (page.parent / target if target else page).read_text("utf-8").lower()
        headings = re.findall(r"^#+ (.*)", text, re.M)
        assert anchor in [re.sub(r"[^\w -]", "", line).replace(" ", "-") for line in headings]


def test_the_reference_has_every_public_name():
    text = PAGES["reference.md"].read_text("utf-8") + PAGES["paper.md"].read_text("utf-8")
    members = [name for name, _ in inspect.getmembers(cm.MappedBasis) if name[0] != "_"]
    assert [name for name in cm.__all__ + cm.analysis.__all__ + members if name not in text] == []
