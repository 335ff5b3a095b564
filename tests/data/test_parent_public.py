"""Real output of three ocean models, against xarray's decoding of it and against each other."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator

from numa.data.parent import read_parent
from support import data_file

IBI = "cmems_ibi_galicia.nc"
ARCTIC = "Arctic20_1to5Feb_2016.nc"
NORDIC = "Nordic_subset.nc"


@cache
def both(name):
    path = data_file(f"ocean_parent/{name}")
    return read_parent(path), xr.load_dataset(path, engine="h5netcdf" if name == NORDIC else "scipy")


def lattice(box, count=40):
    return np.stack(np.meshgrid(*(np.linspace(*side, count) for side in box)), -1).reshape(-1, 2)


@pytest.mark.parametrize("name", [IBI, ARCTIC, NORDIC])
def test_the_bounds_are_water_and_the_dates_are_the_files(name):
    parent, file = both(name)
    points = lattice(parent.bounds, 100)
    assert parent.holds(points).all() and not parent.land(points).any()
    dates = file["ocean_time" if name == NORDIC else "time"].values
    assert_array_equal([np.datetime64(parent.date(time)) for time in parent.times], dates)


def test_ibi_agrees_with_trilinear_interpolation():
    parent, file = both(IBI)
    points = lattice(parent.bounds, 9)
    depths = np.linspace(1, 1000, 12)
    fields = parent.at(points, np.tile(-depths, (len(points), 1))).record(1)
    axes = [file[name].values.astype(float) for name in ("depth", "latitude", "longitude")]
    for name, stored in {"u": "uo", "v": "vo", "temperature": "thetao", "salinity": "so"}.items():
        exact = RegularGridInterpolator(axes, file[stored].values[1].astype(float))
        assert_allclose(fields[name], exact((depths, points[:, 1:], points[:, :1])), atol=1e-5)


def test_arctic_nodes_keep_their_values_and_rotate_as_the_projection_does():
    parent, file = both(ARCTIC)
    points = np.stack([file.longitude, file.latitude], -1)
    water = file["mask"].values == 1
    assert parent.holds(points).all()
    assert_array_equal(parent.land(points), ~water)
    assert_allclose(parent.depth(points)[water], file.h.values[water])
    fields = parent.at(points[water], np.tile(-file.depth.values, (water.sum(), 1))).record(2)
    u, v, temperature = (file[name].values[2][:, water].T for name in ("u", "v", "temperature"))
    wet = np.isfinite(temperature)
    assert_allclose(fields["temperature"][wet], temperature[wet], atol=1e-5)
    turn = np.radians(file.polar_stereographic.straight_vertical_longitude_from_pole - points[water][:, :1])
    assert_allclose((fields["u"] + 1j * fields["v"])[wet], ((u + 1j * v) * np.exp(1j * turn))[wet], atol=1e-3)
    assert all(np.isfinite(values).all() for values in fields.values())


def test_nordic_nodes_keep_their_values_and_land_stays_out():
    parent, file = both(NORDIC)
    points = np.stack([file.lon_rho, file.lat_rho], -1)
    water = file.mask_rho.values > 0.5
    assert_array_equal(parent.land(points), ~water)
    h = file.h.values[..., None]
    hc = file.hc.item()
    z = h * (hc * file.s_rho.values + h * file.Cs_r.values) / (hc + h)
    fields = parent.at(points.reshape(-1, 2), z.reshape(water.size, -1)).record(1)
    assert_allclose(fields["surface"][water.ravel()], file.zeta.values[1][water], atol=1e-6)
    temperature, u, v = (np.moveaxis(file[name].values[1], 0, -1) for name in ("temp", "u", "v"))
    assert_allclose(fields["temperature"][water.ravel()], temperature[water], atol=1e-5)
    assert fields["surface"].min() >= file.zeta.values[1][water].min() - 1e-6 > file.zeta.values[1][~water].max()
    centred = (u[15:, :-1] + u[15:, 1:]) / 2 + 1j * (v[14:-1, 1:] + v[15:, 1:]) / 2  # open sea
    found = (fields["u"] + 1j * fields["v"]).reshape(z.shape)[15:, 1:]
    assert_allclose(found[:-1, :-1], (centred * np.exp(1j * file.angle.values[15:, 1:, None]))[:-1, :-1], atol=1e-6)


def test_the_two_norwegian_models_agree_where_they_overlap():
    (fine, _) = both(NORDIC)
    (coarse, _) = both(ARCTIC)
    points = lattice([(12, 16), (66.5, 68.1)])
    points = points[fine.holds(points) & ~fine.land(points) & ~coarse.land(points)]
    z = np.tile([-10.0, -25, -50], (len(points), 1))
    record = coarse.times.tolist().index(coarse.seconds(fine.date(0)))
    first = fine.at(points, z).record(0)
    second = coarse.at(points, z).record(record)
    flows = [np.mean(fields["u"] + 1j * fields["v"]) for fields in (first, second)]
    assert abs(np.angle(flows[0] / flows[1], deg=True)) < 25  # the grids are rotated by about 45 degrees
    assert np.mean(abs(first["temperature"] - second["temperature"])) < 1
    assert np.mean(abs(first["salinity"] - second["salinity"])) < 0.5
