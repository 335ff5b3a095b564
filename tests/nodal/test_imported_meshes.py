import numpy as np
import pytest

from numa.models.atmosphere.setup import AtmosphereState
from support import DATA, advance, data_file, fields_of, model_of, positions_of, start_from

MESHES = [path.name for path in sorted(DATA.glob("meshes/*.*")) if path.suffix != ".md" and "sphere" not in path.name]


def on_mesh(name, case, **keys):
    return model_of(case, mesh_file=data_file(f"meshes/{name}"), **keys)


def steps(model, count):
    return advance(model, 0.9 * count * model.max_time_step())


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("name", MESHES or ["absent"])
def test_air_stays_at_rest_and_a_bubble_keeps_its_mass(name, space):
    keys = {"method_space": space, "mesh_degree": 3}
    extrema = steps(on_mesh(name, "rising_bubble", case_amplitude=0, **keys), 10).diagnostics()
    assert max(extrema["max_w"], -extrema["min_w"], extrema["max_u"], -extrema["min_u"]) < 1e-10
    model = on_mesh(name, "rising_bubble", case_radius=0.5, **keys)
    before = model.diagnostics()
    after = steps(model, 20).diagnostics()
    assert 0 < after["max_w"] < 2
    assert after["mass"] == pytest.approx(before["mass"], rel=1e-14)


@pytest.mark.parametrize("method", [{"method_space": "cg"}, {}, {"method_quadrature": "exact"}], ids=str)
@pytest.mark.parametrize("name", ["mfem_unstructured_quad.v22.msh", "mfem_unstructured_hex.v22.msh", "nek_3D_pipe.msh"])
def test_a_smooth_field_has_its_exact_tendency_whatever_the_orientation_of_faces(name, method):
    """A linear pressure accelerates air at rest uniformly. A mismatched face would show as a jump."""
    model = on_mesh(name, "density_wave", physics_viscosity=1e-3, mesh_degree=3, **method)
    positions = positions_of(model)
    dt = 1e-6 * model.max_time_step()
    slope = 0.1 * np.array([1, 2, 3])[: positions.shape[-1]] / np.ptp(positions)
    start_from(model, lambda x: AtmosphereState(np.ones(x.shape[:2]), 1 + (x - positions[0, 0]) @ slope)).step(0, dt)
    inner = (model.mesh.faces.boundary < 0).all(axis=1)
    assert np.abs(fields_of(model)["w"][inner] / dt / slope[-1] + 1).max() < 2e-2


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("name", ["mfem_periodic-square.msh", "mfem_periodic-cube.msh"])
def test_a_wave_crosses_the_periodic_sides_of_an_imported_mesh(name, space):
    model = on_mesh(name, "density_wave", mesh_degree=6, method_space=space)
    assert advance(model, 0.3).errors(0.3)["density"] < 1e-5
