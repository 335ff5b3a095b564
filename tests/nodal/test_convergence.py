"""CG and DG converge to exact solutions at their design orders."""

from itertools import pairwise

import numpy as np
import pytest

from support import run_until, simulation_of


def error(name, time, cfl=0.5, **keys):
    return run_until(simulation_of(name, time_cfl=cfl, **keys), time).errors(time)["density"]


@pytest.mark.slow
@pytest.mark.parametrize("warp", [False, True])
@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize(("dimension", "degree"), [(2, 1), (2, 2), (2, 3), (2, 4), (2, 5), (3, 3), (3, 4)])
def test_order_is_degree_plus_one_for_dg_and_at_least_degree_for_cg(dimension, degree, space, warp):
    keys = {"mesh_degree": degree, "method_space": space, "case_warp": warp}
    sizes = (16, 32) if dimension == 2 else (5, 10)
    coarse, fine = (error("density_wave", 0.1, mesh_elements=[size] * dimension, **keys) for size in sizes)
    print(f"order {np.log2(coarse / fine):.2f}")
    assert np.log2(coarse / fine) > degree + (0.5 if space == "dg" else -0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"method_form": "strong"},
        {"method_form": "split"},
        {"method_quadrature": "exact"},
        {"method_quadrature": "exact", "method_form": "strong"},
        {"method_flux": "lmars"},
        {"physics_equations": "potential_temperature"},
        {"mesh_stretch": (2, 0.5)},
    ],
    ids=str,
)
def test_every_variant_of_dg_converges_on_the_vortex(keys):
    keys = keys | {"mesh_degree": 3, "case_warp": True}
    keys |= {"mesh_x": (-7, 7), "mesh_z": (-7, 7)}
    coarse, fine = (error("isentropic_vortex", 0.5, 0.9, mesh_elements=(size, size), **keys) for size in (40, 80))
    assert np.log2(coarse / fine) > 3.5


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_error_falls_exponentially_with_degree(space):
    keys = {"mesh_elements": (4, 4), "method_space": space, "case_warp": True}
    errors = [error("density_wave", 0.1, 0.1, mesh_degree=degree, **keys) for degree in range(2, 13, 2)]
    print(*(f"{value:.1e}" for value in errors))
    assert all(coarse > 10 * fine for coarse, fine in pairwise(errors))
    assert errors[-1] < 1e-9
