"""Exact solutions on the plane, at small sizes."""

import numpy as np
import pytest

from support import fields_of, positions_of, run, run_until, simulation_of


@pytest.mark.parametrize(("motion", "size"), [("circling", 12), ("breathing", 12), ("rocking", 40)])
def test_thacker_bowls_converge_to_their_exact_solutions(motion, size):
    def error(elements):
        simulation = simulation_of("thacker", case_motion=motion, mesh_elements=elements, time_cfl=0.4)
        return run_until(simulation, 1.5).errors(1.5)["depth"]

    assert error(2 * size) < min(error(size) / 1.7, 0.015 * 0.1)  # A shoreline limits the order to one.


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_stoker_bore_has_the_published_height_and_speed_and_hardly_oscillates(degree, tmp_path):
    out = run("dam_break", tmp_path, mesh_degree=degree)
    x = out.coordinates()[..., 0]
    depth = out.field("depth")
    plateau = (x > 5.1) & (x < 6.1)
    assert depth[plateau].mean() == pytest.approx(0.00253936, rel=2e-3)
    assert out.field("u")[plateau].mean() == pytest.approx(0.127280, rel=5e-3)
    assert x[depth > 0.0018].max() == pytest.approx(5 + 6 * 0.209963, abs=0.04)
    assert 0.00099 < depth[x > 5.1].min() < depth[x > 5.1].max() < 0.00263
    assert out.summary["errors"]["depth"] < 0.015 * 0.005


def test_ritter_wave_runs_onto_a_dry_bed(tmp_path):
    out = run("dam_break", tmp_path, case_downstream=0)
    speed = np.sqrt(9.81 * 0.005)
    assert out.sample("depth", [[5, 1]]) == pytest.approx(4 / 9 * 0.005, rel=0.02)
    assert out.summary["errors"]["depth"] < 0.004 * 0.005
    assert 0.8 * 2 * speed < out.field("max_speed").max() < 2 * speed
    arrives = out.sample("arrival_time", [[6, 1], [9, 1]])  # when the depth reaches 1e-4 m
    assert arrives[0] == pytest.approx(1 / (2 * speed - 3 * np.sqrt(9.81e-4)), abs=0.2)
    assert np.isnan(arrives[1])


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_stommel_gyre_is_strongest_in_the_west_and_near_its_exact_solution(space):
    keys = {"mesh_elements": 3, "mesh_degree": 5, "physics_drag": 1e-5, "physics_beta": 1e-10, "method_space": space}
    model = run_until(simulation_of("stommel", **keys), 1.2e6)
    v = fields_of(model)["v"]
    assert positions_of(model)[..., 0].flat[v.argmax()] == 0
    assert model.errors(0)["v"] < 5e-3 * v.max()
