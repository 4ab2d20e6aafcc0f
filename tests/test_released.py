"""What was cached under a release runs under this one, with no cache deleted."""

import io
import os
import shutil
import subprocess
import tarfile

import pytest

from .processes import ROOT, run

RELEASES = ["78830b8"]


@pytest.mark.parametrize("release", RELEASES)
def test_a_script_that_was_cached_under_a_release(release, tmp_path):
    command = ["git", "-C", ROOT, "archive", release, "chebmap_plugin"]
    if not shutil.which("git") or (done := subprocess.run(command, capture_output=True)).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("this needs the git history")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(tmp_path / "old", filter="data")
    script = shutil.copy(ROOT / "tests" / "numba" / "cached_script.py", tmp_path)
    *before, misses = run(script, PYTHONPATH=tmp_path / "old").splitlines()
    *after, hits = run(script, PYTHONPATH=ROOT).splitlines()
    assert (misses, hits) == ("[0, 0]", "[1, 1]")
    assert len(before) == 4
    assert after == before
