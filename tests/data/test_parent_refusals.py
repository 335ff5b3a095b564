import re

import h5py
import numpy as np
import pytest

from numa.core.errors import InputError
from numa.data.parent import read_parent
from parent_files import levels_dataset, roms_dataset, rotated_grid

LEVELS = levels_dataset(depth=150)
ROMS = roms_dataset()
TURNED = levels_dataset(*rotated_grid(), angle=30)


def edited(dataset, name, values=None, **attributes):
    array = dataset[name]
    values = array.values if values is None else np.broadcast_to(values, array.shape)
    return dataset.assign({name: (array.dims, values, array.attrs | attributes)})


FAULTS = {
    "has no temperature": LEVELS.drop_vars("thetao"),
    "has no salinity": LEVELS.drop_vars("so"),
    "has no velocity": LEVELS.drop_vars(["uo", "vo"]),
    "has no northward velocity": LEVELS.drop_vars("vo"),
    "has no longitude": ROMS.drop_vars("lon_rho"),
    "has no depth of the floor": ROMS.drop_vars("h"),
    "has no usable hc": ROMS.drop_vars("hc"),
    "has no usable Vtransform": ROMS.drop_vars("Vtransform"),
    "unclear which of a, b is the salinity": LEVELS.rename(so="a").assign(b=LEVELS.so),
    "unknown units 'degf'": edited(LEVELS, "thetao", units="degF"),
    "uo has no units": edited(LEVELS, "uo", units=""),
    "thetao is 285 degrees_C": edited(LEVELS, "thetao", 285.0),
    "vo is -999 m s-1 in record 2": edited(LEVELS, "vo", np.reshape([0, -999.0], (2, 1, 1, 1))),
    "so is everywhere under 0.05": edited(LEVELS, "so", 0.035, units="1"),
    "record 2 has no surface": edited(LEVELS, "zos", np.reshape([0, np.nan], (2, 1, 1))),
    "record 1 has no velocity": edited(ROMS, "u", np.nan),
    "no data at its top level": edited(LEVELS, "thetao", np.nan),
    "marks all the data as land": edited(ROMS, "mask_rho", 0.0),
    "does not increase from record 1 to 2": edited(LEVELS, "time", [3.0, 3.0]),
    "values of time are missing": edited(LEVELS, "time", [3.0, np.nan]),
    "has the units 'months since": edited(LEVELS, "time", units="months since 2000-01-01"),
    "has only one level": LEVELS.isel(depth=[0]),
    "at least 2 by 2": LEVELS.isel(latitude=[0]),
    "has the dimensions member": LEVELS.assign(thetao=LEVELS.thetao.expand_dims(member=2)),
    "uo has the dimensions": LEVELS.assign(uo=LEVELS.uo.rename(longitude="longitude_u")),
    "zos has the dimensions": LEVELS.assign(zos=LEVELS.zos.isel(time=0, drop=True)),
    "longitude is out of order": LEVELS.isel(longitude=[0, 2, 1, 3]),
    "latitude is out of order or has a gap": LEVELS.isel(latitude=[0, 1, 8]),
    "are not degrees": edited(LEVELS, "longitude", 1e4 * np.arange(11)),
    "are constant": edited(ROMS, "lon_rho", 0.0),
    "neither depths in metres nor": edited(LEVELS.rename(depth="layer"), "layer", units="1"),
    "above the surface": edited(LEVELS, "depth", positive="up"),
    "deptho is not between": edited(LEVELS, "deptho", -150.0),
    "only some of the levels": ROMS.isel(s_rho=slice(5, None)),
    "Cs_r does not rise": edited(ROMS, "Cs_r", ROMS.Cs_r.values[::-1]),
    "Vstretching is 3": ROMS.drop_vars("Cs_r").assign(Vstretching=3),
    "s levels cross": roms_dataset(transform=1, hc=200.0, depth=10.0),
    "angle is 30 degrees off": edited(ROMS, "angle", 0.0),
    "points of u do not lie between": ROMS.isel(xi_u=slice(3, None)),
    "points of v do not lie between": ROMS.isel(eta_rho=slice(2, None), eta_u=slice(2, None), eta_v=slice(-2)),
    "unclear whether uo points east": edited(TURNED, "uo", standard_name=""),
    "does not run at a right angle to the left": TURNED.isel(y=slice(None, None, -1)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_file_is_refused_with_its_cause_and_a_remedy(tmp_path, fault):
    path = tmp_path / "p.nc"
    FAULTS[fault].to_netcdf(path, engine="scipy")
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{re.escape(fault)}.*; .+$"):
        read_parent(path)


def test_packing_that_lost_the_gaps_is_refused(tmp_path):
    edited(LEVELS, "thetao", np.int16(12)).to_netcdf(tmp_path / "p.nc", engine="h5netcdf")
    with h5py.File(tmp_path / "p.nc", "a") as file:
        file["thetao"].attrs["_FillValue"] = np.float32(1e37)
    with pytest.raises(InputError, match="land looks like water"):
        read_parent(tmp_path / "p.nc")


def test_a_fault_in_a_middle_record_is_refused_when_it_is_read(tmp_path):
    dataset = levels_dataset(times=(0, 60, 120), salinity=lambda x, y, z, t: np.where(t == 60, np.nan, 35))
    dataset.to_netcdf(tmp_path / "p.nc", engine="scipy")
    with pytest.raises(InputError, match="record 2 has no salinity"):
        read_parent(tmp_path / "p.nc").at([[10.5, 40.5]], [[0]]).record(1)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_file_cut_short_is_refused(tmp_path, engine):
    LEVELS.to_netcdf(tmp_path / "p.nc", engine=engine)
    content = (tmp_path / "p.nc").read_bytes()
    for length in 0, 3, 4, 200, len(content) // 2, len(content) - 9:
        (tmp_path / f"{length}.nc").write_bytes(content[:length])
        with pytest.raises(InputError, match=r"is empty|not a NetCDF"):
            read_parent(tmp_path / f"{length}.nc")


@pytest.mark.parametrize(("name", "cause"), [("absent.nc", "no such file"), (".", "is a folder")])
def test_a_wrong_path_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_parent(tmp_path / name)
