"""What mypy makes of a user's script: it accepts each right call, and finds each slip."""

import re

from mypy import api

import chebmap_plugin as cm

from .processes import ROOT

SCRIPT = """
import numpy as np
import chebmap_plugin as cm

basis = cm.MappedBasis(33, (0, 1), tol=1e-8)
slope: np.ndarray = basis.diff(basis.x, order=2, workers=2)
version: str = cm.__version__
heat: cm.Stepper = cm.stepper(basis, lambda x, u: u.diff(2), 0, 0, B=lambda x, u: u - x * u)
line: cm.Solver = cm.solver(basis, lambda x, u: u.diff(2) - x * u, lbc=0, rbc=lambda u: u.diff())
box: cm.Solver = cm.solver((basis, basis), lambda x, y, u: u.diff(2, 0) + u.diff(2, 1), 0, 0)
u: np.ndarray = heat.solve(line.solve(1.0, bc=(0, 1)), 0.1j)
step: float = cm.stability(lambda u: -basis.diff(u), u).step
f: cm.MappedChebfun = cm.chebfun(np.sin, [0, 1], splitting=True).diff().cumsum()
g: cm.MappedChebfun = cm.fit([0, 1, 2], [1, 2, 4])
v, w = cm.chebop(lambda x, v, w: [v.diff() - w, w.diff() + v], (0, 1), [0, 1]).solve()
values, modes = cm.chebop(lambda x, u: u.diff(2), lbc=0, rbc=0).eigs(3, sigma=1j)
sound = cm.stepper(basis, lambda x, p, v: [-v.diff(), -p.diff()], lambda p, v: v, lambda p, v: v)
stokes = cm.solver(basis, lambda y, u, v, p: [u.diff(2) - p, v.diff(2) - p.diff(), u + v.diff()])
levels: np.ndarray = cm.spectrum(basis, lambda x, u: u.diff(2), 0, 0).values
size: int = cm.analysis.transition_size(np.exp)

cm.MapedBasis(33)  # slip
line.slove(1)  # slip
heat.solve(u)  # slip
basis.diff(u, order=1.5)  # slip
basis.dif(u)  # slip
cm.solver((basis, basis), lambda x, y, u: u.diff(2), 0, 0, zero_mean="yes")  # slip
cm.stepper((basis, basis), lambda x, y, u: u.diff(2), B=lambda x, y, u: u)  # slip
wrong: cm.Solver = heat  # slip
cm.stability(lambda u: u, u).dt  # slip
f.diff("x")  # slip
cm.chebfun(np.sin, spliting=True)  # slip
cm.chebop(lambda x, u: u.diff(2)).lcb = 0  # slip
"""


def test_a_users_script(tmp_path, monkeypatch):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    monkeypatch.setenv("MYPYPATH", str(ROOT))
    monkeypatch.chdir(tmp_path)  # away from the project's own settings
    report, *_ = api.run(["--follow-imports=silent", script.name])
    found = {int(number) for number in re.findall(r"script.py:(\d+): error", report)}
    slips = {number for number, line in enumerate(SCRIPT.split("\n"), 1) if "# slip" in line}
    assert found == slips, report


def test_the_version_is_a_release_number():
    assert re.fullmatch(r"\d+\.\d+\.\d+", cm.__version__)
