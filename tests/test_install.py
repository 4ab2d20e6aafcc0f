"""Installation outside the checkout. Slow, and needs a package index: ``pytest -m install``."""

import os
import shutil
import subprocess

import pytest

from .processes import ROOT, run

pytestmark = pytest.mark.install


def interpreter(version):
    name = f"python{version}"
    candidates = [shutil.which(name)]
    if shutil.which("pyenv"):  # its shims run only the versions that are selected
        listing = subprocess.run(
            ["pyenv", "whence", "--path", name], capture_output=True, text=True
        )
        candidates += listing.stdout.splitlines()
    for path in filter(None, candidates):
        if subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode == 0:
            return path
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_the_quick_start_runs_from_a_wheel_and_from_git(version, tmp_path):
    run("-m", "venv", tmp_path / "venv", python=interpreter(version))
    python = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    outside = {"python": python, "cwd": tmp_path, "NUMBA_CACHE_DIR": ""}
    run("-m", "pip", "wheel", "--no-deps", ROOT, **outside)
    for example in ("quickstart.py", "chebpy_script.py"):
        shutil.copy(ROOT / "examples" / example, tmp_path)

    for source in (next(tmp_path.glob("*.whl")), f"git+{ROOT.as_uri()}"):
        run("-m", "pip", "install", source, **outside)
        pulse_error = run("quickstart.py", **outside).rpartition("jitted loop is off by")[2]
        assert float(pulse_error) < 1e-6
        assert "from chebmap_plugin" in run("chebpy_script.py", **outside)
        assert list(tmp_path.glob("venv/**/chebmap_plugin/py.typed"))
        run("-m", "pip", "uninstall", "--yes", "chebmap-plugin", **outside)
