"""Long sequences of adaptations."""

import pytest

from support import adapt_at_random, adaptive_simulation

pytestmark = pytest.mark.validation


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize(
    ("case", "keys"),
    [
        ("density_current", {"mesh_elements": (4, 2), "mesh_degree": 3, "method_stabilization": "filter"}),
        ("density_wave", {"mesh_elements": (2, 2, 2), "mesh_degree": 3, "case_warp": True, "amr_max_level": 1}),
        ("williamson5", {"mesh_elements": 2, "mesh_degree": 3}),
    ],
    ids=["2d", "warped 3d", "sphere"],
)
def test_mass_is_conserved_through_a_thousand_adaptations(case, keys, space):
    simulation = adaptive_simulation(case, method_space=space, run_end_time=1e9, **keys)
    model = simulation.model
    masses = [model.diagnostics()["mass"]]
    for seed in range(1000):
        adapt_at_random(model, seed)
        simulation.refresh()
        simulation.step()
        masses.append(model.diagnostics()["mass"])
    drift = max(abs(mass / masses[0] - 1) for mass in masses)
    print(f"mass drift {drift:.1e}")
    assert drift < 1e-13
