"""The operator, and the transfer of the state between meshes, on non-conforming meshes that are adapted at random."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numa.amr.coarse.numbering import neighbour_face_nodes, pairing_number
from numa.amr.coarse.trees import HANGING, INTERIOR, face_nodes
from numa.amr.geometry.hanging import apply_child_matrices, offsets_along_faces
from numa.models.shallow_water.setup import ShallowWaterState
from stepping import adapt_mesh, open_ended_adaptive
from support import (
    adapt_at_random,
    adaptive,
    data_file,
    fields_of,
    growth_rate,
    positions_of,
    run_until,
    state_of,
    take_steps,
)

SPACES = ["dg", "cg"]
METHODS = [{}, {"method_form": "split"}, {"method_quadrature": "exact"}, {"method_space": "cg"}]


def mass(simulation):
    return simulation.diagnostics()["mass"]


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from(["box", "cube", "sphere", "mfem_unstructured_hex.v22.msh"]))
def test_face_table_is_symmetric_and_balanced_and_its_faces_meet(seed, shape):
    if shape == "sphere":
        model = adaptive("williamson2", mesh_elements=1, mesh_degree=8, amr_max_level=3)
    elif "." in shape:
        model = adaptive("rising_bubble", mesh_file=data_file(f"meshes/{shape}"), mesh_degree=1, amr_max_level=1)
    else:
        model = adaptive("rising_bubble", mesh_elements=(3, 2) if shape == "box" else (2, 1, 2), mesh_degree=2)
    mesh = adapt_at_random(model, seed, 4).mesh
    basis = model.basis
    faces = mesh.faces
    hanging = mesh.hanging
    level = mesh.cells.level
    dimension = mesh.dimension
    here = np.nonzero(faces.boundary == INTERIOR)
    there = faces.neighbour[here], faces.face[here]
    assert np.array_equal((faces.neighbour[there], faces.face[there]), here)
    assert np.array_equal(level[here[0]], level[there[0]])
    assert np.array_equal(level[hanging.fine], level[hanging.coarse] + 1)
    covered = np.zeros(faces.boundary.shape)
    np.add.at(covered, (hanging.fine, hanging.face), 1)
    np.add.at(covered, (hanging.coarse, hanging.coarse_face), 0.5 ** (dimension - 1))
    assert np.array_equal(covered, faces.boundary == HANGING)

    positions = positions_of(model)
    pairing = pairing_number(dimension, hanging.face, hanging.coarse_face, hanging.orientation)
    coarse = positions[hanging.coarse[:, None], neighbour_face_nodes(dimension, basis.points)[pairing]]
    coarse = apply_child_matrices(
        basis.to_halves, offsets_along_faces(mesh.cells.take(hanging.fine).child_offset, hanging.face), coarse
    )
    fine = positions[hanging.fine[:, None], face_nodes(dimension, basis.points)[hanging.face]]
    assert np.abs(fine - coarse).max(initial=0) < (1e-4 if shape == "sphere" else 1e-12) * np.ptp(positions)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(("elements", "degree"), [((3, 2), 1), ((3, 2), 4), ((2, 2, 3), 2), ((2, 2, 2), 3)])
def test_uniform_flow_stays_uniform_on_a_warped_mesh_with_hanging_faces(method, elements, degree):
    keys = {"mesh_elements": elements, "mesh_degree": degree, "physics_viscosity": 1e-3, **method}
    simulation = open_ended_adaptive("density_wave", case_amplitude=0, case_warp=True, **keys)
    fields = fields_of(take_steps(adapt_mesh(simulation, 1, 4), 5))
    assert not simulation.model.mesh.conforming
    assert max(np.abs(fields[name] - 1).max() for name in ("density", "u", "w", "pressure")) < 1e-12


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(
    ("case", "keys"),
    [
        ("density_wave", {"case_warp": True, "physics_hyperviscosity": 1e-6, "mesh_elements": (3, 3)}),
        ("density_wave", {"case_warp": True, "mesh_elements": (2, 2, 2), "mesh_degree": 2}),
        ("density_current", {"mesh_elements": (4, 2), "mesh_degree": 2, "method_stabilization": "filter"}),
        ("density_current", {"mesh_elements": (4, 2), "mesh_degree": 1, "time_scheme": "ssprk104"}),
        ("williamson5", {"mesh_elements": 1, "mesh_degree": 3, "physics_viscosity": 1e5, "case_tracers": "half"}),
    ],
    ids=str,
)
def test_mass_is_conserved_through_steps_and_adaptations(case, keys, space):
    simulation = open_ended_adaptive(case, method_space=space, **keys)
    start = mass(simulation)
    for seed in range(15):
        take_steps(adapt_mesh(simulation, seed), 2)
        assert mass(simulation) == pytest.approx(start, rel=2e-14, abs=0)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("elements", [(3, 3), (2, 2, 2)])
def test_air_stays_at_rest(space, elements):
    simulation = open_ended_adaptive(
        "gravity_waves", mesh_elements=elements, mesh_degree=2, case_amplitude=0, case_wind=0, method_space=space
    )
    assert np.abs(fields_of(take_steps(adapt_mesh(simulation, 0, 4), 10))["w"]).max() < 1e-10


@pytest.mark.parametrize(
    ("case", "keys", "tolerance"),
    [
        ("lake", {"mesh_elements": 3}, 1e-13),
        ("lake", {"mesh_elements": 5, "mesh_degree": 1}, 1e-13),
        ("lake", {"mesh_elements": 3, "case_hills": 0.5, "method_space": "cg"}, 1e-13),
        ("williamson5", {"mesh_elements": 2, "case_wind": 0, "method_space": "cg"}, 1e-9),
        ("williamson5", {"mesh_elements": 2, "case_wind": 0}, 1e-9),
        ("tsunami", {"mesh_elements": 2, "case_bathymetry": "topography/etopo60.cdf"}, 1e-9),
    ],
    ids=str,
)
def test_lake_stays_at_rest_across_hanging_faces_and_any_change_of_mass_is_reported(case, keys, tolerance):
    if "case_bathymetry" in keys:
        keys = keys | {"case_bathymetry": data_file(keys["case_bathymetry"])}
    simulation = open_ended_adaptive(case, **keys)
    start = mass(simulation)
    level = 5960 if case == "williamson5" else 0
    gains = []
    for seed in range(8):
        fields = fields_of(take_steps(adapt_mesh(simulation, seed, gains=gains), 3))
        wet = fields["bed"] < level
        assert np.abs(fields["surface"][wet] - level).max() < tolerance
        assert not (fields["depth"][~wet] > tolerance).any()
    assert mass(simulation) - sum(gains) == pytest.approx(start, rel=1e-14)
    assert abs(sum(gains)) < (1e-14 if wet.all() else 0.05) * start


def test_wetting_and_drying_across_hanging_faces_conserves_mass_and_keeps_depth_and_tracers_in_bounds():
    simulation = open_ended_adaptive("thacker", mesh_elements=5, case_tracers=("uniform", "half"))
    model = simulation.model
    start = model.diagnostics()
    for seed in range(40):
        adapted = fields_of(adapt_mesh(simulation, seed).model)
        stepped = fields_of(take_steps(simulation, 4))
        for fields in (adapted, stepped):
            assert fields["depth"].min() >= 0
            assert np.abs(fields["tracer"][fields["depth"] > model.dry_depth] - 1).max() < 1e-9
            assert -1e-9 < fields["tracer2"].min() <= fields["tracer2"].max() < 1 + 1e-9
    for name in ("mass", "tracer2_mass"):
        assert model.diagnostics()[name] == pytest.approx(start[name], rel=1e-13, abs=0)
    assert fields["max_speed"].max() < 4


@pytest.mark.parametrize("space", SPACES)
def test_transfer_keeps_a_polynomial_exactly(space):
    def water(points):
        x, y = np.moveaxis(points / 100, -1, 0)
        return ShallowWaterState(0.05 * x**3 * y**2, (0.3, 0))

    model = adaptive("lake", setup={"initial": water}, mesh_elements=2, case_hills=0, method_space=space)
    fields = fields_of(adapt_at_random(model, 3, 8))
    assert fields["surface"] == pytest.approx(water(positions_of(model)).surface, abs=1e-13)
    assert fields["u"] == pytest.approx(0.3, abs=1e-13)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("scheme", ["lsrk54", "ssprk104"])
@pytest.mark.parametrize(("dimension", "degree", "size"), [(2, 3, 8), (2, 4, 8), (3, 3, 4)])
def test_order_of_convergence_is_kept_on_a_statically_refined_mesh(dimension, degree, size, scheme, space):
    def error(size):
        keys = {"mesh_degree": degree, "method_space": space, "time_scheme": scheme, "case_warp": dimension == 2}
        keys |= {"mesh_elements": (size,) * dimension, "amr_max_level": 1, "time_cfl": 0.5}
        simulation = open_ended_adaptive("density_wave", **keys)
        centres = simulation.coordinates().mean(axis=1)
        adapt_at_random(simulation.model, marks=(np.abs(centres - 0.5) < 0.25).all(axis=1))
        simulation.model.initialise()
        simulation.refresh()
        return run_until(simulation, 0.1).errors(0.1)["density"]

    assert round(np.log2(error(size) / error(2 * size)), 1) >= degree + (0.5 if space == "dg" else 0)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("keys", [{}, {"physics_viscosity": 1e5}, {"physics_hyperviscosity": 1e11}], ids=str)
def test_nothing_grows_at_hanging_faces_at_the_default_step(keys, space):
    keys = {"mesh_elements": (2, 2), "mesh_x": (0, 1e4), "mesh_degree": 3, "method_space": space, **keys}
    model = adaptive("gravity_waves", case_amplitude=0, case_wind=0, **keys)
    adapt_at_random(model, marks=np.array([1, 0, 0, 0]))
    assert growth_rate(model, 0.9 * model.max_time_step()) < 1e-5


@pytest.mark.parametrize(("elements", "form"), [((4, 3), "weak"), ((4, 3), "split"), ((3, 2, 2), "strong")])
def test_cg_keeps_the_energy_of_sound_across_hanging_faces(elements, form):
    keys = {"mesh_elements": elements, "mesh_periodic": ("x", "y", "z"), "case_amplitude": 0, "physics_viscosity": 0}
    keys |= {"method_space": "cg", "method_form": form, "method_stabilization": "none", "physics_gravity": 0}
    model = adapt_at_random(adaptive("density_current", amr_max_level=1, **keys), seed=1, times=2)
    operator = model.operator
    width = len(elements) + 2
    operator.write(slice(None), 1e-7 * np.random.default_rng(0).normal(size=state_of(model).shape))
    operator.project()
    discretisation = operator.discretisation
    weights = discretisation.lumped_mass().read(discretisation.shared_nodes.constraints.master_slots(operator.slot))
    weights = weights * [0, *[1] * (width - 2), (347.19 / 300) ** 2]  # density, momentum, and density times theta
    before = (weights * operator.read(slice(None), at_masters=True) ** 2).sum()
    model.step(0, 0.01 * model.max_time_step())
    assert (weights * operator.read(slice(None), at_masters=True) ** 2).sum() == pytest.approx(before, rel=1e-8, abs=0)


def test_cg_lets_no_sound_grow_under_gravity():
    """Under gravity the pressure gradient is not in flux form. With a plain weak derivative, noise grows 100-fold."""
    keys = {"mesh_elements": (8, 4), "mesh_x": (0, 12800), "case_amplitude": 0, "physics_viscosity": 0}
    keys |= {"method_space": "cg", "method_stabilization": "none", "physics_gravity": 1e-9}
    simulation = adapt_mesh(open_ended_adaptive("density_current", **keys), seed=1, times=3)
    model = simulation.model
    model.operator.write(slice(None), 1e-9 * np.random.default_rng(0).normal(size=state_of(model).shape))
    model.operator.project()
    simulation.refresh()
    noise = state_of(model).std()
    assert 0.5 * noise < state_of(run_until(simulation, 200)).std() < 2 * noise
