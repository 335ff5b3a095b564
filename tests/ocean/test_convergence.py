import numpy as np
import pytest

from manufactured import errors, solved
from numa.hdg.solver import HdgSolver
from oceans import ocean_of
from support import fields_of, model_of, run_until

UNIT = {
    "mesh_x": (0, 1),
    "mesh_z": (-1, 0),
    "mesh_periodic": (),
    "mesh_stretch": 1,
    "case_width": 0.3,
}
MIXING = {
    "physics_viscosity": 1,
    "physics_vertical_viscosity": 0.3,
    "physics_diffusivity": 0.5,
    "physics_vertical_diffusivity": 0.2,
}


def errors_of(solve, elements, degree):
    """The errors of one of the model's implicit equations over a seamount, for a manufactured solution."""
    keys = {"physics_open": "left", "physics_no_slip": "bottom", "method_penalty": 10}
    # A bed of degree 1 is itself only of second order.
    height = 0.3 if degree > 1 or solve != "surface" else 0
    model = model_of(
        "seamount", mesh_elements=elements, mesh_degree=degree, case_height=height, **UNIT, **MIXING, **keys
    )
    dirichlet = False
    thickening = 0.0
    if solve in ("viscosity", "diffusion"):
        mixing = getattr(model.stepper, solve)
        equation = mixing.equation(0.1)
        dirichlet = mixing.dirichlet_masks[0]
    else:
        surface_equation, pressure_equation = model.dynamics.projection.equations(0.3)
        equation = pressure_equation if solve == "pressure" else surface_equation
    if solve == "surface":
        offsets = equation.space.points() - 0.5
        hill = height * np.exp(-(offsets**2).sum(axis=-1, keepdims=True) / 2 / 0.3**2)
        thickening = hill * offsets / 0.3**2 / (1 - hill)
    return errors(
        equation.space, *solved(HdgSolver(equation, dirichlet), equation, dirichlet, thickening=thickening)[:2]
    )


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("solve", ["viscosity", "surface", "pressure", "diffusion"])
def test_each_solve_converges_with_its_gradient_and_gains_an_order_by_postprocessing(solve, degree):
    coarse, fine = (
        errors_of(solve, (n, n, 1) if solve == "surface" else (n, n), degree)
        for n in ((12, 24) if degree > 1 else (32, 64))
    )
    print(np.log2(coarse / fine).round(2))
    assert np.log2(coarse / fine) == pytest.approx(degree + np.array([1, 1, 2]), abs=0.2)


@pytest.mark.parametrize("degree", [2, 3])
def test_drifting_vortices_converge_in_space(degree):
    keys = {"mesh_degree": degree, "case_drift": 0.5, "physics_viscosity": 0.05}
    coarse, fine = (
        run_until(ocean_of("taylor_green", mesh_elements=(n, n), time_dt=0.004, **keys), 0.4).errors(0.4)
        for n in (8, 16)
    )
    assert np.log2(coarse["u"] / fine["u"]) > degree + 0.7


FORCED = {
    "time_tolerance": 1e-12,  # as the differences between the steps are a few parts in a million
    "mesh_elements": (4, 3),
    "mesh_degree": 3,
    "physics_viscosity": 0.05,
    "physics_diffusivity": 0.05,
    "physics_coriolis": 0.3,
    "physics_bottom_drag": 0.01,
    "physics_wind_stress": (5, 3),
    "physics_tide_current": (0.1, 0),
    "physics_tide_period": 5,
    "case_tracers": "hill",
}


@pytest.mark.parametrize(
    ("name", "end", "keys"),
    [
        ("surface_seiche", 2, {"case_amplitude": 0.5}),
        ("surface_seiche", 1, {"case_amplitude": 0.5, "physics_hydrostatic": True}),
        ("internal_seiche", 10, {"case_amplitude": 1, "case_thickness": 12, "physics_rigid_lid": True}),
        ("internal_seiche", 10, {"case_amplitude": 1, "case_thickness": 12, "physics_equation_of_state": "teos10"}),
    ],
)
def test_all_terms_together_are_of_second_order_in_time(name, end, keys):
    runs = [
        fields_of(run_until(ocean_of(name, time_dt=end / count, **FORCED, **keys), end)) for count in (80, 160, 320)
    ]
    for field in ("u", "v", "w", "tracer", "surface" if name == "surface_seiche" else "density"):
        coarse, fine = (np.linalg.norm(runs[i][field] - runs[i + 1][field]) for i in range(2))
        print(field, np.log2(coarse / fine).round(2))
        assert np.log2(coarse / fine) > 1.85, field
