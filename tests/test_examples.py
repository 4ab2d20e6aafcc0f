"""Each example is run as a user runs it, and the errors that it prints are checked."""

import re

import pytest

from .processes import ROOT, run


@pytest.fixture
def printed(tmp_path):
    """Run an example, and return its text and the numbers in it that have an exponent."""

    def result(name, *arguments):
        text = run(ROOT / "examples" / f"{name}.py", *arguments, cwd=tmp_path, PYTHONUTF8=1)
        return text, [float(number) for number in re.findall(r"\d[\d.]*e[+-]\d+", text)]

    return result


def test_every_example_has_a_test():
    assert all(f"test_{path.stem}" in globals() for path in (ROOT / "examples").glob("*.py"))


def test_quickstart(printed):
    *table, loop = printed("quickstart")[1]
    assert len(table) == 8
    assert all(10 * mapped < plain for plain, mapped in zip(table[::2], table[1::2], strict=True))
    assert table[-1] < 6e-9
    assert loop < 1e-5


@pytest.mark.long
def test_layered_sound(printed, tmp_path):
    text, (error,) = printed("layered_sound")
    assert error < 1e-5
    assert 0.9 < float(re.findall(r"100 crossings, a pulse has (\S+)", text)[0]) <= 1
    assert (tmp_path / "layered_sound.png").stat().st_size > 10_000


@pytest.mark.long
def test_cavity(printed, tmp_path):
    text, _ = printed("cavity")
    least, where = map(float, re.findall(r"u falls to (\S+), at y = (\S+)", text)[0])
    assert least == pytest.approx(-0.2140424, abs=1e-5)  # Botella and Peyret (1998)
    assert where == pytest.approx(0.4581, abs=2e-4)
    assert (tmp_path / "cavity.png").stat().st_size > 10_000


def test_continuation(printed, tmp_path):
    text, (error,) = printed("continuation")
    assert "3.513830719125" in text
    assert error < 1e-13
    assert (tmp_path / "continuation.png").stat().st_size > 10_000


def test_boundary_values(printed):
    dirichlet, neumann, beam = printed("boundary_values")[1]
    assert max(dirichlet, neumann, beam) < 1e-11


def test_beam(printed):
    text, (drift,) = printed("beam")
    assert float(re.findall(r"Frequency (\S+),", text)[0]) == pytest.approx(3.5160153, rel=3e-6)
    assert drift < 1e-7


def test_wall(printed):
    assert printed("wall")[1][-1] < 1e-10


def test_morse(printed, tmp_path):
    assert printed("morse")[1][-1] < 1e-12
    assert all((tmp_path / name).stat().st_size > 10_000 for name in ("morse.png", "scale.png"))


def test_neutral_curve(printed, tmp_path):
    assert "Re = 5772.22," in printed("neutral_curve")[0]  # Orszag (1971)
    assert (tmp_path / "neutral_curve.png").stat().st_size > 10_000


@pytest.mark.long
def test_convection(printed, tmp_path):
    assert float(printed("convection")[0].split()[-1]) == pytest.approx(2.655, abs=5e-4)
    assert (tmp_path / "convection.png").stat().st_size > 10_000


@pytest.mark.long
def test_implicit_steps(printed):
    text, errors = printed("implicit_steps")
    explicit, implicit = map(int, re.findall(r"(\d+) steps", text))
    assert max(errors) <= 1e-7
    assert explicit > 5 * implicit


def test_channel_flow(printed, tmp_path):
    found, predicted = printed("channel_flow", 10)[1]
    assert predicted == pytest.approx(0.00373967, rel=1e-5)
    assert found == pytest.approx(predicted, rel=2e-3)
    assert (tmp_path / "channel_flow.png").stat().st_size > 10_000


def test_chebpy_script(printed, tmp_path):
    before, after = printed("chebpy_script")[1]
    assert after < min(1e-7, before)  # the size of ChebPy's own error depends on the platform
    assert (tmp_path / "chebpy_errors.png").stat().st_size > 10_000


def test_large_arrays(printed):
    chunked, labelled = printed("large_arrays", 20_000)[1]
    assert max(chunked, labelled) < 1e-10


def test_paper_figures(printed, tmp_path):
    text, _ = printed("paper_figures", "--sizes", 12)
    shares = [float(share) for share in re.findall(r"stays under (\S+) U_R", text)]
    assert len(shares) == 6
    assert max(shares) < 1
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_noisy_record(printed, tmp_path):
    differences, fitted = printed("noisy_record")[1]
    assert fitted < 0.02 < 1 < differences
    assert (tmp_path / "noisy_record.png").stat().st_size > 10_000


def test_quench(printed, tmp_path):
    text, (estimate, imbalance) = printed("quench")
    assert "167.94 s: centre  450.0 K" in text
    assert imbalance < 3 * estimate < 3e-6
    assert (tmp_path / "quench.png").stat().st_size > 10_000


def test_transient_growth(printed, tmp_path):
    text, _ = printed("transient_growth")
    assert "greatest growth is 196.17, at t = 76" in text
    assert (tmp_path / "transient_growth.png").stat().st_size > 10_000


def test_particle(printed):
    errors = printed("particle")[1]
    assert len(errors) == 3
    assert max(errors) < 1e-7
