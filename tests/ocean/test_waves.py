import numpy as np
import pytest

from oceans import ocean_of, period_of
from support import run, run_until


@pytest.mark.parametrize("hydrostatic", [False, True])
@pytest.mark.parametrize("kh", [0.3, 1, 2, 4])
def test_the_surface_seiche_has_the_period_and_the_currents_of_linear_theory(kh, hydrostatic, tmp_path):
    k = kh / 10
    amplitude = 1e-3
    frequency = np.sqrt(9.81 * k * (kh if hydrostatic else np.tanh(kh)))
    period = 2 * np.pi / frequency
    place = 0.3 * np.pi / k
    keys = {"case_length": np.pi / k, "case_amplitude": amplitude, "physics_hydrostatic": hydrostatic}
    gauge = {"output_gauges": (0, 0), "output_gauge_interval": period / 12, "output_interval": None}
    out = run("surface_seiche", tmp_path, run_end_time=2.25 * period, **keys, **gauge)
    measured = period_of(out.gauges.time.values, out.gauges["surface"].values[:, 0], period)
    z = np.linspace(-10, 0, 21)
    profiles = (
        (np.ones(21) / kh, 1 + z / 10)
        if hydrostatic
        else np.array([np.cosh(k * (z + 10)), np.sinh(k * (z + 10))]) / np.sinh(kh)
    )
    errors = [
        np.abs(out.sample(name, np.c_[np.full(21, place), z]) / (amplitude * frequency * factor) - profile).max()
        / profile.max()
        for name, factor, profile in zip("uw", (np.sin(k * place), -np.cos(k * place)), profiles, strict=True)
    ]
    print(f"period off by {measured / period - 1:.3%}, profiles by {max(errors):.2%}")
    assert measured == pytest.approx(period, rel=2e-3)
    assert max(errors) < 0.01


def test_a_seiche_in_a_box_is_that_of_the_slice():
    in_slice, in_box = (
        run_until(ocean_of("surface_seiche", mesh_elements=n, mesh_degree=3, time_dt=0.05), 1).diagnostics()
        for n in ((3, 3), (3, 2, 3))
    )
    for name in ("max_u", "min_w", "max_surface"):
        assert in_box[name] == pytest.approx(in_slice[name], rel=1e-6)


def test_a_steep_seiche_has_the_harmonic_of_second_order_theory():
    """At the node of a deep standing wave the surface is -k a^2 / 4 (1 + cos 2 omega t) (Penney and Price 1952)."""
    k = np.pi / 10
    amplitude = 0.15

    def stokes(setup):
        def initial(points):
            state = setup.initial(points)
            return state._replace(surface=state.surface + k * amplitude**2 / 2 * np.cos(2 * k * points[..., 0]))

        return {"initial": initial}

    simulation = ocean_of(
        "surface_seiche", stokes, case_amplitude=amplitude, case_depth=15, mesh_elements=(4, 5), mesh_stretch=0.4
    )
    quarter = np.pi / 2 / np.sqrt(9.81 * k)
    middle = []
    for quarters in range(1, 5):
        simulation.run(until=quarters * quarter)
        surface = simulation.field("surface")
        middle.append(surface[10, 0] / (k * amplitude**2 / 2))
    assert middle == pytest.approx([0, -1, 0, -1], abs=0.05)


def test_the_internal_seiche_has_the_period_of_its_eigenproblem(tmp_path):
    gauge = {"output_gauges": (5, -0.5), "output_gauge_interval": 2, "output_interval": None}
    out = run("internal_seiche", tmp_path, case_depth=5, mesh_elements=(2, 16), run_end_time=130, **gauge)
    assert period_of(out.gauges.time.values, out.gauges["u"].values[:, 0], 65) == pytest.approx(65.39, rel=0.01)
