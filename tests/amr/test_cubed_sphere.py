"""The geometry of the equiangular cubed sphere."""

import numpy as np
import pytest

from numa.amr.coarse.box import Box
from numa.amr.coarse.cubed_sphere import CubedSphere
from numa.amr.coarse.numbering import neighbour_face_nodes, pairing_number
from numa.amr.coarse.trees import face_nodes
from numa.amr.forest.mesh import distribute
from numa.amr.geometry.chart import sphere
from numa.amr.geometry.metrics import Geometry
from numa.amr.parallel.ranks import Ranks
from numa.cython_kernels.core.basis import lobatto
from support import run

BASIS = lobatto(8)


def area(coarse):
    positions = distribute(coarse, Ranks()).positions(slice(None), BASIS)
    return (Geometry(positions, BASIS).jacobian(BASIS) @ BASIS.volume_weights(2)).sum()


def test_areas_of_the_sphere_and_of_a_patch():
    assert area(CubedSphere(3, 2.0)) == pytest.approx(16 * np.pi, rel=1e-11)
    assert area(Box(sphere(2.0), (3, 2), (150, 0), (240, 30), (False, False))) == pytest.approx(np.pi, rel=1e-11)


@pytest.mark.parametrize("elements", [1, 2, 5])
def test_faces_meet_and_edges_subtend_equal_angles(elements):
    mesh = distribute(CubedSphere(elements, 1.0), Ranks())
    positions = mesh.positions(slice(None), BASIS)
    faces = mesh.faces
    touched = neighbour_face_nodes(2, BASIS.points)[pairing_number(2, np.arange(4), faces.face, faces.orientation)]
    assert positions[:, face_nodes(2, BASIS.points)] == pytest.approx(positions[faces.neighbour[..., None], touched])
    assert len(np.unique(mesh.nodes(1)[0])) == 6 * elements**2 + 2
    corners = mesh.coarse.chart.from_cartesian(mesh.positions(slice(None), lobatto(1))).reshape(-1, 2)
    steps = (corners[np.abs(corners[:, 1]) < 35.3, 0] - 45) * elements / 90
    assert steps == pytest.approx(steps.round())


def test_any_point_of_the_sphere_can_be_sampled_and_winds_are_right_at_the_poles(tmp_path):
    out = run("williamson2", tmp_path, case_tilt=60, run_end_time=0, mesh_elements=4, mesh_degree=7)
    points = np.random.default_rng(0).uniform((-360, -90), (360, 90), (3000, 2))
    points = np.vstack([points, [(0, 90), (77, 90), (10, -89.99), (45, np.degrees(np.arctan(0.5**0.5))), (180, 0)]])
    longitude, latitude = np.radians(points.T)
    tilt = np.radians(60)
    speed = 2 * np.pi * 6.37122e6 / (12 * 86400)
    u = speed * (np.cos(latitude) * np.cos(tilt) + np.sin(latitude) * np.cos(longitude) * np.sin(tilt))
    assert out.sample("u", points) == pytest.approx(u, abs=1e-5)
    assert out.sample("v", points) == pytest.approx(-speed * np.sin(longitude) * np.sin(tilt), abs=1e-5)
