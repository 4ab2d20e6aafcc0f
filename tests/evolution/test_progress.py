import io
import sys

import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._evolution import progress

from .common import heat


@pytest.mark.parametrize(
    ("is_terminal", "seconds", "is_shown"), [(True, 0, True), (False, 0, False), (True, 60, False)]
)
def test_only_a_long_run_at_a_terminal_shows_its_progress(
    monkeypatch, is_terminal, seconds, is_shown
):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_PROGRESS", seconds)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    cm.evolve(heat, np.sin, [0, 2], (0, np.pi), 0, 0)
    text = stream.getvalue()
    assert ("\revolve: run 2 of 2, t = 2 (100%)" in text) == is_shown
    assert text.endswith(" \r") == is_shown  # the line is erased
