"""Setting the fields of compatible elements, and restarts and branches from the result."""

from importlib.util import find_spec

import numpy as np
import pytest

import numa
from layers import FAMILIES, compatible_simulation
from support import RUNS, command, overrides, state_of, take_steps

LAYERS = {"physics_interfaces": (500, 200), "physics_reduced_gravity": (0.5, 0.2), "case_contrast": 0.005}
PLANE = {"mesh_elements": (6, 6), "mesh_degree": 2, "case_tracers": "hill"}
FLUIDS = {
    "sphere": ("williamson5", {"mesh_elements": 2, "mesh_degree": 3, "case_tracers": "hill"}),
    "lowest order": ("williamson5", {"mesh_elements": 4, "mesh_degree": 0, "case_tracers": "hill"}),
    "linear": ("double_vortex", PLANE | {"physics_equations": "linear_shallow_water"}),
    "thermal layers": ("double_vortex", PLANE | LAYERS),
    "global air": ("baroclinic_wave", {"mesh_elements": (2, 3), "mesh_degree": 2, "case_tracers": "hill"}),
    "channel": ("baroclinic_channel", {"mesh_elements": (2, 3, 3), "mesh_degree": 2, "case_tracers": "hill"}),
} | {family: ("double_vortex", PLANE | {"method_family": family}) for family in FAMILIES[1:]}
WATERS = [fluid for fluid in FLUIDS if fluid not in ("global air", "channel")]


def simulation_of(fluid, **changes):
    name, keys = FLUIDS[fluid]
    return compatible_simulation(name, **keys | changes)


def writing_simulation(fluid, folder, restart=False, **changes):
    name, keys = FLUIDS[fluid]
    settings = overrides({"method_space": "compatible", "run_output_dir": folder} | keys | changes)
    return numa.Simulation(RUNS / f"{name}.nml", settings, restart=restart, quiet=True)


@pytest.mark.parametrize("fluid", FLUIDS)
def test_setting_a_field_to_its_own_values_changes_no_bit(fluid):
    simulation = simulation_of(fluid)
    before = state_of(take_steps(simulation, 1))
    for name in simulation.model.settable_fields:
        simulation.set(**{name: simulation.field(name)})
    np.testing.assert_array_equal(state_of(simulation.model), before)


@pytest.mark.parametrize("fluid", WATERS)
def test_water_takes_a_new_surface_and_tracer_exactly(fluid):
    simulation = simulation_of(fluid)
    level = simulation.field("surface").mean()
    simulation.set(surface=level, tracer=0.25)
    np.testing.assert_allclose(simulation.field("surface"), level, rtol=1e-12)
    np.testing.assert_allclose(simulation.field("tracer"), 0.25, rtol=1e-12)
    totals = simulation.diagnostics()
    assert totals["tracer_mass"] == pytest.approx(0.25 * totals["mass"], rel=1e-12)


def test_a_lake_that_is_set_to_another_level_stays_at_rest_on_the_sphere():
    simulation = simulation_of("sphere", case_wind=0)
    simulation.set(surface=5000)
    take_steps(simulation, 5)
    np.testing.assert_allclose(simulation.field("u"), 0, atol=1e-10)


@pytest.mark.parametrize("scheme", ["semi_implicit", "conserving"])
def test_a_flow_that_is_set_goes_on_like_the_same_initial_flow(scheme):
    """The two differ by the interpolation from the nodes, of the order of the elements."""
    keys = {"mesh_elements": 3, "mesh_degree": 4, "time_dt": 600, "time_scheme": scheme}
    flowing = compatible_simulation("williamson5", **keys)
    resting = compatible_simulation("williamson5", case_wind=0, **keys)
    resting.set(**{name: flowing.field(name) for name in ("u", "v", "depth")})
    take_steps(flowing, 3)
    take_steps(resting, 3)
    np.testing.assert_allclose(resting.field("u"), flowing.field("u"), atol=0.02)
    np.testing.assert_allclose(resting.field("depth"), flowing.field("depth"), atol=0.2)


def test_layers_are_set_singly_or_by_their_mean():
    simulation = simulation_of("thermal layers")
    before = {name: simulation.field(name) for name in simulation.fields}
    simulation.set(thickness_2=250, u_3=lambda u_3: u_3 + 1, v=lambda v: v + 2, buoyancy_1=9.7, tracer=0.5)
    expected = {"thickness_2": 250, "buoyancy_1": 9.7, "tracer": 0.5, "u_3": before["u_3"] + 1, "v": before["v"] + 2}
    expected |= {name: before[name] for name in ("thickness_1", "thickness_3", "u_1", "buoyancy_3")}
    for name, values in expected.items():
        np.testing.assert_allclose(simulation.field(name), values, rtol=1e-11, atol=1e-11, err_msg=name)


@pytest.mark.parametrize("fluid", ["global air", "channel"])
def test_the_atmosphere_takes_new_values_at_the_heights_of_the_nodes(fluid):
    """Warmer layers expand, which alone would lower theta aloft by more than the warming."""
    simulation = simulation_of(fluid, mesh_elements=(*FLUIDS[fluid][1]["mesh_elements"][:-1], 8))
    before = {name: simulation.field(name) for name in simulation.fields}
    mass = simulation.diagnostics()["mass"]
    simulation.set(theta=before["theta"] + 1, tracer=before["tracer"] + 0.5)
    assert np.abs(simulation.field("theta") - before["theta"] - 1).mean() < 0.15
    np.testing.assert_allclose(simulation.field("tracer"), before["tracer"] + 0.5, atol=0.01)
    assert simulation.diagnostics()["mass"] == mass
    simulation.set(surface_pressure=lambda surface_pressure: surface_pressure + 500)
    np.testing.assert_allclose(simulation.field("surface_pressure"), before["surface_pressure"] + 500, rtol=1e-12)


def test_the_atmosphere_takes_a_constant_tracer_exactly():
    simulation = simulation_of("global air")
    simulation.set(tracer=0.25)
    np.testing.assert_allclose(simulation.field("tracer"), 0.25, rtol=1e-12)


def test_the_wind_that_is_set_in_the_atmosphere_converges_at_second_order_in_the_layers():
    def error(elements):
        simulation = simulation_of("channel", mesh_elements=(1, 4, elements), mesh_degree=3, case_perturbation=0)
        shear = 1e-3 * simulation.coordinates()[..., 2]
        simulation.set(u=shear)
        return np.abs(simulation.field("u") - shear).mean()

    assert np.log2(error(4) / error(8)) > 1.7


@pytest.mark.parametrize(
    ("fluid", "values", "message"),
    [
        ("sphere", {"u": 1, "depth": 0}, "the depth would be 0"),
        ("sphere", {"surface": 6e3, "depth": 6e3}, "one quantity"),
        ("sphere", {"vorticity": 0}, "cannot set vorticity"),
        ("sphere", {"depth": lambda depth: np.where(np.arange(16) == 0, 1e4, 1) + 0 * depth}, "between the nodes"),
        ("thermal layers", {"surface": 400}, "a layer's thickness would be -100"),
        ("thermal layers", {"buoyancy_2": -1}, "buoyancy would be -1"),
        ("thermal layers", {"u": 0, "u_1": 1}, "u contradicts u_1"),
        ("thermal layers", {"depth": 800, "thickness_1": 1}, "depth contradicts thickness_1"),
        ("global air", {"theta": -3}, "theta would be -3"),
        ("global air", {"theta": 300, "theta_perturbation": 0}, "one quantity"),
        ("global air", {"surface_pressure": 10}, "must be above the"),
        ("global air", {"w": 0}, "cannot set w"),
    ],
)
def test_a_refused_call_changes_nothing(fluid, values, message):
    simulation = simulation_of(fluid)
    before = state_of(simulation.model)
    with pytest.raises(numa.InputError, match=message):
        simulation.set(**values)
    np.testing.assert_array_equal(state_of(simulation.model), before)


@pytest.mark.parametrize("fluid", ["sphere", "thermal layers", "global air"])
def test_a_checkpoint_after_setting_restarts_bit_for_bit(fluid, tmp_path):
    whole = writing_simulation(fluid, tmp_path, run_max_steps=4)
    whole.step()
    whole.set(u=lambda u: 0.9 * u, tracer=0.5)
    whole.run(until=whole.time)
    restarted = writing_simulation(fluid, tmp_path, restart=True)
    np.testing.assert_array_equal(state_of(take_steps(restarted, 2)), state_of(take_steps(whole, 2)))


@pytest.mark.parametrize("fluid", ["sphere", "thermal layers", "global air"])
def test_a_branch_takes_the_state_and_other_physics(fluid, tmp_path):
    trunk = writing_simulation(fluid, tmp_path / "trunk", run_max_steps=2)
    trunk.run()
    branch = writing_simulation(fluid, tmp_path / "branch", run_branch_from=tmp_path / "trunk", physics_viscosity=1e5)
    assert branch.time == trunk.time
    np.testing.assert_array_equal(state_of(branch.model), state_of(trunk.model))
    branch.step()


def test_a_branch_of_water_can_add_a_tracer_and_one_of_air_cannot(tmp_path):
    def branch(fluid):
        trunk = writing_simulation(fluid, tmp_path / fluid, run_max_steps=1)
        trunk.run()
        keys = {"run_branch_from": tmp_path / fluid, "case_tracers": ("hill", "uniform")}
        return trunk, writing_simulation(fluid, tmp_path / "branch", **keys)

    trunk, with_tracer = branch("thermal layers")
    np.testing.assert_allclose(with_tracer.field("tracer2_3"), 1, rtol=1e-12)
    for name in ("tracer_1", "u_2", "thickness_3"):
        np.testing.assert_array_equal(with_tracer.field(name), trunk.field(name))
    with pytest.raises(numa.InputError, match="cannot add or drop"):
        branch("global air")


PROGRAM = """
import sys
import numpy as np
import numa
from layers import compatible_simulation
from numa.core.mpi import world

class Source(numa.Process):
    species = {"dye": "passive"}

    def tendencies(self, u):
        return {"dye": 1e-5 * (u > 1), "u": -1e-5 * u}

results = {}
for name, elements in (("double_vortex", (2, 1)), ("williamson5", 2), ("baroclinic_wave", (2, 2))):
    simulation = compatible_simulation(name, processes=[Source], mesh_elements=elements, mesh_degree=2)
    first = np.zeros_like(simulation.field("u"))
    first[0] = 1
    scalar = "theta" if "theta" in simulation.fields else "depth"
    try:
        simulation.set(**{scalar: simulation.field(scalar) - 1e4 * first})
        raise AssertionError("a negative value was accepted")
    except numa.InputError:
        pass
    simulation.set(**{field: simulation.field(field) + first for field in (scalar, "v")})
    simulation.step()
    simulation.step()
    results |= {f"{name} {field}": simulation.field(field) for field in (scalar, "u", "v", "dye")}
if world().is_root:
    np.savez(sys.argv[1], **results)
"""


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("petsc4py"), reason="needs PETSc")
def test_ranks_agree_on_a_change_and_a_refusal_that_one_of_them_sees(tmp_path):
    """The plane has fewer elements than there are ranks."""
    (tmp_path / "program.py").write_text(PROGRAM)
    for ranks in (None, 3):
        result = command(tmp_path / f"{ranks}.npz", ranks=ranks, program=(str(tmp_path / "program.py"),))
        assert result.returncode == 0, result.stderr
    with np.load(tmp_path / "None.npz") as alone, np.load(tmp_path / "3.npz") as together:
        for name, expected in alone.items():
            np.testing.assert_allclose(together[name], expected, atol=1e-8 * np.abs(expected).max(), err_msg=name)
