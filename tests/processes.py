"""Scripts run in new interpreters."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def run(*arguments, python=sys.executable, cwd=None, stderr=False, **environment):
    """Return what the interpreter prints, on stdout or on stderr, once it has succeeded."""
    done = subprocess.run(
        [python, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        capture_output=True,
        encoding="utf-8",
        timeout=900,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stderr if stderr else done.stdout
