"""CG and DG on unstructured meshes that are read from files."""

import numpy as np
import pytest

from stepping import open_ended
from support import DATA, data_file, fields_of, positions_of, run_until, take_steps

MESHES = [path.name for path in sorted(DATA.glob("meshes/*.*")) if path.suffix != ".md" and "sphere" not in path.name]


def on_mesh(name, case, **keys):
    return open_ended(case, mesh_file=data_file(f"meshes/{name}"), **keys)


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("name", MESHES or ["absent"])
def test_air_stays_at_rest_and_a_bubble_keeps_its_mass(name, space):
    keys = {"method_space": space, "mesh_degree": 3}
    extrema = take_steps(on_mesh(name, "rising_bubble", case_amplitude=0, **keys), 10).diagnostics()
    assert max(extrema["max_w"], -extrema["min_w"], extrema["max_u"], -extrema["min_u"]) < 1e-10
    simulation = on_mesh(name, "rising_bubble", case_radius=0.5, **keys)
    before = simulation.diagnostics()
    after = take_steps(simulation, 20).diagnostics()
    assert 0 < after["max_w"] < 2
    assert after["mass"] == pytest.approx(before["mass"], rel=1e-14)


@pytest.mark.parametrize("method", [{"method_space": "cg"}, {}, {"method_quadrature": "exact"}], ids=str)
@pytest.mark.parametrize("name", ["mfem_unstructured_quad.v22.msh", "mfem_unstructured_hex.v22.msh", "nek_3D_pipe.msh"])
def test_a_smooth_field_has_its_exact_tendency_whatever_the_orientation_of_faces(name, method):
    """A linear pressure accelerates air at rest uniformly. A mismatched face would show as a jump."""
    simulation = on_mesh(name, "density_wave", physics_viscosity=1e-3, mesh_degree=3, **method)
    model = simulation.model
    positions = positions_of(model)
    dt = 1e-6 * model.max_time_step()
    slope = 0.1 * np.array([1, 2, 3])[: positions.shape[-1]] / np.ptp(positions)
    at_rest = {component: 0 for component in "uvw" if component in simulation.fields}
    simulation.set(density=1, pressure=1 + (positions - positions[0, 0]) @ slope, **at_rest)
    model.step(0, dt)
    inner = (model.mesh.faces.boundary < 0).all(axis=1)
    assert np.abs(fields_of(model)["w"][inner] / dt / slope[-1] + 1).max() < 2e-2


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("name", ["mfem_periodic-square.msh", "mfem_periodic-cube.msh"])
def test_a_wave_crosses_the_periodic_sides_of_an_imported_mesh(name, space):
    simulation = on_mesh(name, "density_wave", mesh_degree=6, method_space=space)
    assert run_until(simulation, 0.3).errors(0.3)["density"] < 1e-5
