"""What was cached under a release runs under this one, with no cache deleted."""

import io
import os
import shutil
import subprocess
import tarfile

import pytest

from .processes import ROOT, run

#: Each release, and the scripts in `tests/numba` that call all that it offers in jitted code.
RELEASES = {
    "78830b8": ["cached_script.py"],
    "3179398": ["cached_script.py", "cached_solvers.py"],
    "8009648": ["cached_script.py", "cached_solvers.py", "cached_steppers.py"],
    "549ea1a": ["cached_script.py", "cached_solvers.py", "cached_steppers.py"],
    "a440958": ["cached_script.py", "cached_solvers.py", "cached_steppers.py"],
}


@pytest.mark.released
@pytest.mark.parametrize("release", RELEASES)
def test_scripts_that_were_cached_under_a_release(release, tmp_path):
    command = ["git", "-C", ROOT, "archive", release, "chebmap_plugin"]
    if not shutil.which("git") or (done := subprocess.run(command, capture_output=True)).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("this needs the git history")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(tmp_path / "old", filter="data")
    for name in RELEASES[release]:
        script = shutil.copy(ROOT / "tests" / "numba" / name, tmp_path)
        *before, misses = run(script, PYTHONPATH=tmp_path / "old").splitlines()
        *after, hits = run(script, PYTHONPATH=ROOT).splitlines()
        assert (misses, hits) == ("[0, 0]", "[1, 1]")
        assert len(before) == 4
        assert after == before
