"""Long sequences of adaptations."""

import pytest

from support import adapt_at_random, adaptive, steps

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
def test_mass_holds_through_a_thousand_adaptations(case, keys, space):
    model = adaptive(case, method_space=space, **keys)
    masses = [model.diagnostics()["mass"]]
    masses += [steps(adapt_at_random(model, seed), 1).diagnostics()["mass"] for seed in range(1000)]
    drift = max(abs(mass / masses[0] - 1) for mass in masses)
    print(f"mass drift {drift:.1e}")
    assert drift < 1e-13
