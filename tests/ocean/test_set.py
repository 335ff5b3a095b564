"""Setting the ocean's fields, and branching from its checkpoints."""

import numpy as np
import pytest

import numa
from oceans import user_ocean
from support import state_of

BOX = {"mesh_elements": (6, 3), "mesh_degree": 4, "mesh_x": (0, 200), "mesh_z": (-100, 0), "run_end_time": 1e4}
K = np.pi / 100
STRATIFIED = {"initial": lambda z: {"density": 1025 - 0.01 * z}, "tracers": {"dye": None}}
WITH_EITHER_PRESSURE = pytest.mark.parametrize("hydrostatic", [False, True])


def x_and_z(simulation):
    return np.moveaxis(simulation.coordinates(), -1, 0)


@WITH_EITHER_PRESSURE
def test_setting_fields_at_the_start_equals_starting_from_them(hydrostatic):
    functions = {
        "surface": lambda x: 0.5 * np.cos(K * x),
        "density": lambda x, z: 1025 - 0.01 * z + 0.05 * np.cos(K * x) * np.sin(K * z),
        "dye": lambda x: x - 100,
    }

    def initial(x, z):
        return {"surface": functions["surface"](x), "density": functions["density"](x, z), "dye": functions["dye"](x)}

    keys = BOX | {"physics_hydrostatic": hydrostatic, "time_dt": 0.5, "mesh_degree": 7}
    started = user_ocean(STRATIFIED | {"initial": initial}, **keys)
    changed = user_ocean(STRATIFIED, **keys)
    changed.set(**functions)
    for time, names in ((0, ("surface", "pressure", "dye")), (2, ("surface", "u", "w", "density_perturbation"))):
        started.run(until=time)
        changed.run(until=time)
        for name in names:
            expected = started.field(name)
            assert changed.field(name) == pytest.approx(expected, abs=1e-4 * np.ptp(expected)), name


def test_the_pressure_is_the_weight_of_the_surface_and_of_the_density_that_are_set():
    simulation = user_ocean({}, **BOX)
    simulation.set(surface=2, density=1026)
    _, z = x_and_z(simulation)
    assert simulation.field("pressure") == pytest.approx(9.81 * (1025 * 2 - 1.02 * z), rel=1e-10)
    assert simulation.diagnostics()["mass"] == pytest.approx(1026 * 200 * 102, rel=1e-13)


@WITH_EITHER_PRESSURE
def test_a_horizontal_velocity_gets_the_vertical_one_of_continuity(hydrostatic):
    simulation = user_ocean({}, physics_hydrostatic=hydrostatic, **BOX)
    simulation.set(u=lambda x: np.sin(K * x))
    x, z = x_and_z(simulation)
    assert simulation.field("u") == pytest.approx(np.sin(K * x), abs=3e-3)
    assert simulation.field("w") == pytest.approx(-K * np.cos(K * x) * (z + 100), abs=1e-2)


@pytest.mark.parametrize("rigid_lid", [False, True])
def test_a_velocity_loses_its_gradient_part_and_keeps_its_solenoidal_part(rigid_lid):
    """The potential is cos kx cos mz under a rigid lid, and cos kx sin mz, which is zero there, at a free surface."""
    simulation = user_ocean({}, physics_rigid_lid=rigid_lid, **BOX)
    x, z = x_and_z(simulation)
    m = K if rigid_lid else K / 2
    phase = m * (z + 100)
    u = np.sin(K * x) * np.cos(K * z)
    w = -np.cos(K * x) * np.sin(K * z)
    simulation.set(u=u - np.sin(K * x) * np.cos(phase), w=w - m / K * np.cos(K * x) * np.sin(phase))
    assert simulation.field("u") == pytest.approx(u, abs=5e-3)
    assert simulation.field("w") == pytest.approx(w, abs=5e-3)
    assert np.abs(simulation.field("surface")).max() < 1e-12


def test_a_rigid_lid_removes_the_depth_mean_of_a_hydrostatic_flow_between_walls():
    simulation = user_ocean({}, physics_rigid_lid=True, physics_hydrostatic=True, **BOX)
    simulation.set(u=lambda x, z: np.sin(K * x) * (1 + np.cos(K * z)))
    x, z = x_and_z(simulation)
    assert simulation.field("u") == pytest.approx(np.sin(K * x) * np.cos(K * z), abs=5e-3)


def test_setting_a_passive_tracer_leaves_the_flow_as_it_was():
    case = STRATIFIED | {"initial": lambda x, z: {"density": 1025 - 0.01 * z, "surface": np.cos(K * x)}}
    plain, dyed = (user_ocean(case, time_dt=1, **BOX) for _ in range(2))
    plain.run(until=4)
    dyed.run(until=2)
    dyed.set(dye=-3)
    dyed.run(until=4)
    assert dyed.field("dye") == pytest.approx(-3, rel=1e-12)
    for name in ("u", "w", "surface", "density"):
        assert np.array_equal(dyed.field(name), plain.field(name))


@pytest.mark.parametrize(
    ("keys", "values", "message"),
    [
        ({}, {"surface": -100.5}, "above the bed"),
        ({}, {"density": 1.0}, "far from physics.reference_density"),
        ({}, {"density": lambda z: 1025 - 0.1 * z}, "internal waves .* raise case.current_speed"),
        ({"physics_equation_of_state": "teos10"}, {"temperature": 283}, "degrees Celsius"),
        ({"physics_equation_of_state": "linear"}, {"density": 1025}, "cannot set density"),
        ({"physics_rigid_lid": True}, {"surface": 1}, "cannot set surface"),
        ({"physics_hydrostatic": True}, {"w": 1}, "cannot set w"),
    ],
)
def test_a_refused_call_changes_nothing(keys, values, message):
    simulation = user_ocean({}, **BOX, **keys)
    before = state_of(simulation.model)
    with pytest.raises(numa.InputError, match=message):
        simulation.set(u=0.1, **values)
    assert np.array_equal(state_of(simulation.model), before)


@pytest.mark.parametrize("steps_after_set", [0, 2])
@pytest.mark.parametrize("elements", [(4, 2), (2, 2, 2)])
def test_a_checkpoint_after_set_restarts_bit_for_bit(elements, steps_after_set, tmp_path):
    keys = BOX | {"mesh_elements": elements, "mesh_degree": 2, "run_output_dir": tmp_path, "physics_viscosity": 0.1}
    whole = user_ocean(STRATIFIED, write=True, time_dt=1, **keys)
    whole.run(until=2)
    whole.set(u=lambda x: 0.1 * np.sin(K * x), surface=lambda x: x / 200, density=lambda density, x: density + x / 1e4)
    whole.run(until=2 + steps_after_set)
    restarted = user_ocean(STRATIFIED, restart=True, **keys)
    assert restarted.time == whole.time
    whole.run(until=7)
    restarted.run(until=7)
    assert np.array_equal(state_of(restarted.model), state_of(whole.model))


def test_a_branch_may_add_a_tracer_and_rotation(tmp_path):
    keys = BOX | {"mesh_periodic": "x", "time_dt": 5}

    def trunk_state(x):
        return {"u": 0.1, "age": 2 + 0 * x}

    def branch_state(x):
        return {"dye": 7 + 0 * x}

    trunk = user_ocean({"initial": trunk_state, "tracers": {"age": None}}, write=True, run_output_dir=tmp_path, **keys)
    trunk.run(until=10)
    case = {"initial": branch_state, "tracers": {"dye": None, "age": None}}
    branch = user_ocean(case, run_branch_from=tmp_path, physics_coriolis=0.01, **keys)
    assert branch.time == 10
    branch.run(until=60)
    assert branch.field("u") + 1j * branch.field("v") == pytest.approx(0.1 * np.exp(-0.5j), abs=1e-5)
    assert branch.field("age") == pytest.approx(2)
    assert branch.field("dye") == pytest.approx(7)
