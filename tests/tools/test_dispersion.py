"""`numa dispersion`, against closed forms, known orders and independent operators."""

import math

import numpy as np
import pytest
from matplotlib.image import imread

from numa.cli import main
from numa.compatible.complex import quadrature
from numa.compatible.pairs import FAMILIES
from numa.cython_kernels.core.basis import lobatto
from numa.tools.dispersion import DispersionCurve, compare_methods
from numa.tools.dispersion.operators import compatible_waves, nodal_waves
from numa.tools.plot.dispersion import draw_dispersion
from support import command

K = np.linspace(0.01, 3.13, 53)
Q_MINUS = ["lagrange", "bernstein", "spectral"]
both_quadratures = pytest.mark.parametrize("exact", [False, True])


def largest_jump(waves):
    """Return the largest change in frequency between wavenumbers 0.003 apart, without using the ends of branches."""
    return np.abs(np.diff(waves.frequencies(np.arange(0.001, np.pi, 0.003)))).max()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_lowest_order_is_the_c_grid_or_has_its_consistent_mass(family):
    lumped, consistent = (compatible_waves(family, 0, exact).frequencies(K) for exact in (False, True))
    assert lumped == pytest.approx(2 * np.sin(K / 2), abs=1e-12)
    assert consistent == pytest.approx(2 * np.sin(K / 2) * np.sqrt(3 / (2 + np.cos(K))), abs=1e-12)


def test_linear_cg_is_the_centred_difference():
    waves = nodal_waves("cg", 1, False)
    assert waves.frequencies(K) == pytest.approx(np.sin(K), abs=1e-10)
    resolved = 2 * np.pi / DispersionCurve(waves).points_per_wavelength
    assert np.sin(resolved) / resolved == pytest.approx(0.99, abs=1e-5)


@both_quadratures
@pytest.mark.parametrize("family", FAMILIES)
def test_compatible_waves_are_undamped_and_have_the_frequencies_of_their_pair(family, exact):
    pair = FAMILIES[family](5)
    waves = compatible_waves(family, 4, exact)
    phases = np.linspace(0.1, 3, 7)
    points = waves.points
    aliases = np.sort(np.abs(phases[:, None] + 2 * np.pi * (np.arange(points) - points // 2))) / points
    expected = pair.frequencies(phases, quadrature(pair, exact)) * 2 / points
    assert waves.frequencies(aliases.ravel()) == pytest.approx(expected.ravel(), abs=1e-10)


@pytest.mark.parametrize("degree", [2, 3, 4, 7, 12])
def test_cg_is_undamped_and_gives_each_mode_of_a_ring_to_one_wave(degree):
    basis = lobatto(degree)
    size = 11 * degree
    mass = np.zeros(size)
    derivative = np.zeros((size, size))
    for nodes in (degree * np.arange(11)[:, None] + np.arange(degree + 1)) % size:
        mass[nodes] += basis.weights * degree / 2
        derivative[np.ix_(nodes, nodes)] += basis.weights[:, None] * basis.derivative
    wavenumbers = 2 * np.pi * np.arange(1, (size + 1) // 2) / size
    found = nodal_waves("cg", degree, False).frequencies(wavenumbers)
    expected = np.sort(np.linalg.eigvals(derivative / mass[:, None]).imag)[-len(found) :]
    assert np.sort(found) == pytest.approx(expected, abs=1e-9)
    assert found[wavenumbers < 1] == pytest.approx(wavenumbers[wavenumbers < 1], rel=0.06)


def pade(numerator, denominator, z):
    """Return the Padé approximant of exp(z) whose numerator and denominator have these degrees."""

    def polynomial(degree, z):
        return sum(math.comb(degree, j) / math.perm(numerator + denominator, j) * z**j for j in range(degree + 1))

    return polynomial(numerator, z) / polynomial(denominator, -z)


@both_quadratures
@pytest.mark.parametrize("degree", [1, 2, 5])
def test_dg_carries_a_wave_across_an_element_by_a_pade_approximant(degree, exact):
    """Upwind DG along x is the Runge-Kutta method Radau IIA, or with Lobatto's quadrature Lobatto IIIC."""
    waves = nodal_waves("dg", degree, exact)
    width = degree + 1
    numerator_degree = degree if exact else degree - 1
    amplification = pade(numerator_degree, degree + 1, 1j * width * waves.frequencies(K))
    assert amplification == pytest.approx(np.exp(1j * width * K), abs=1e-8)
    assert largest_jump(waves) < 0.05


@both_quadratures
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_dg_damps_every_wave_and_has_its_orders(degree, exact):
    curve = DispersionCurve(nodal_waves("dg", degree, exact))
    assert curve.is_dissipative and curve.damping.min() > -1e-11 and not len(curve.gaps)
    assert curve.convergence_order(curve.damping) == pytest.approx(2 * degree + 2, abs=0.1)
    phase_order = 2 * degree + 2 if exact else 2 * degree
    assert curve.convergence_order(curve.phase_error) == pytest.approx(phase_order, abs=0.1)


@both_quadratures
@pytest.mark.parametrize("order", [1, 3, 5])
def test_differences_have_no_gap_and_twice_their_order(order, exact):
    waves = compatible_waves("differences", order - 1, exact)
    curve = DispersionCurve(waves)
    assert largest_jump(waves) < 0.005
    assert curve.convergence_order(curve.phase_error) == pytest.approx(2 * order, abs=0.15)


@pytest.mark.parametrize(("exact", "squares"), [(False, (8, 12)), (True, (10, 12))])
@pytest.mark.parametrize("family", Q_MINUS)
def test_quadratic_q_minus_has_a_gap_between_its_two_standing_waves(family, exact, squares):
    """On a unit element, the Rayleigh quotient of a line is 12, and that of a bubble is 10, or 8 by Simpson's rule."""
    waves = compatible_waves(family, 1, exact)
    low, high = np.sqrt(squares) / 2
    assert DispersionCurve(waves).gaps == pytest.approx([high - low])
    assert largest_jump(waves) == pytest.approx(high - low, abs=1e-3)


def test_lines_break_at_gaps_and_nowhere_else():
    figure = draw_dispersion(compare_methods(2, False)[0], "")
    for axes in figure.axes:
        lines = {line.get_label(): np.array(line.get_xdata()) for line in axes.lines}
        for name in ("CG", "DG", *FAMILIES):
            ends = lines[name][np.flatnonzero(np.isnan(lines[name])) - 1]
            assert ends == pytest.approx([np.pi / 3, 2 * np.pi / 3] if name in Q_MINUS else [])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def rows_of(text):
    return {name: rest for name, *rest in map(str.split, text.splitlines()) if name in ("CG", "DG", *FAMILIES)}


def test_the_command_shows_the_gap_of_q_minus_and_the_order_of_differences(folder, capsys):
    assert main(["dispersion"]) == 0
    rows = rows_of(capsys.readouterr().out)
    assert [name for name, row in rows.items() if row[1] != "none"] == Q_MINUS
    assert [name for name, row in rows.items() if row[3] != "none"] == ["DG"]
    assert rows["differences"][1:3] == ["none", "6.0"]
    assert imread(folder / "dispersion.png").std() > 0.05


def test_notes_tell_what_an_odd_and_high_degree_lacks():
    curves, notes = compare_methods(7, exact=True)
    assert list(curves) == ["CG", "DG", *Q_MINUS]
    assert all(map(str.__contains__, notes, ["CG keeps Lobatto's", "an even degree", "rough"])) and len(notes) == 3


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--degree -1", "at least 0 and at most 12"),
        ("--degree 13", "at least 0 and at most 12"),
        ("--degree 2.5", "--degree"),
        ("--quadrature gauss", "lobatto"),
        ("--degree 0 -o missing/a.png", "missing/a.png: cannot be written"),
    ],
)
def test_bad_input_is_refused_in_one_line(folder, capsys, words, complaint):
    assert main(["dispersion", *words.split()]) == 2
    out, err = capsys.readouterr()
    (line,) = err.splitlines()
    assert complaint in line and not out and not list(folder.iterdir())


@pytest.mark.slow
def test_only_the_first_rank_prints(folder):
    result = command("dispersion", "--degree", 0, "--quadrature", "exact", "-o", "a.svg", ranks=2)
    assert result.returncode == 0, result.stderr
    assert list(rows_of(result.stdout)) == list(FAMILIES)
    assert result.stdout.count("note: CG and DG are left out") == 1
    assert [path.name for path in folder.iterdir()] == ["a.svg"]
