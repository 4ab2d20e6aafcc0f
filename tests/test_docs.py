import inspect
import re

import numba
import numpy as np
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


#: For each name that the reference calls jitted, an expression that uses it.
JITTED = {
    "MappedBasis": "basis.n",
    "solver": "solver.solve(u)",
    "stepper": "stepper.solve(u, 0.1)",
    "fd_weights": "cm.fd_weights(basis.x, 0.1, 2)",
    "balance_alpha": "cm.balance_alpha(50)",
    "next_fast_size": "cm.next_fast_size(50)",
    "interpolate": "basis.interpolate(u, 0.3)",
    **{name: f"basis.{name}" for name in "n domain alpha method center scale x weights".split()},
    **{
        name: f"basis.{name}(u)"
        for name in "diff integrate cumsum to_coeffs to_values filter".split()
    },
}


def test_what_the_reference_calls_jitted_is():
    rows = re.findall(
        r"^\|(.*?)\|.*\| (yes|its \w+|(?:its|their) `solve`) \|$",
        PAGES["reference.md"].read_text("utf-8"),
        re.M,
    )
    assert {name for cell, _ in rows for name in re.findall(r"`(\w+)[`(]", cell)} == set(JITTED)
    function = eval(f"lambda basis, solver, stepper, u: ({', '.join(JITTED.values())})", {"cm": cm})
    basis = cm.MappedBasis(12)
    equation = basis, lambda x, u: u.diff(2), 0, 0
    arguments = basis, cm.solver(*equation), cm.stepper(*equation), np.exp(basis.x)
    for found, expected in zip(numba.njit(function)(*arguments), function(*arguments), strict=True):
        assert found == pytest.approx(expected, abs=1e-13)
