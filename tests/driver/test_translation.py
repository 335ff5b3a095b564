"""A Fortran NUMA namelist runs as written, or with a note of the difference, or is refused at the key at fault."""

import re
import shutil
from operator import attrgetter

import numpy as np
import pytest

import numa
from numa.cli import main
from numa.core.errors import InputError
from numa.driver.resolver import resolve
from numa.driver.translation import translate
from numa.driver.translation.table import TABLE
from numa.readers.namelist import NamelistEntry, NamelistWord, read_namelist
from numa.settings.overrides import overrides_from_python
from support import ROOT, data_file, needs_p4est

GROUP = {name: row.group for row in TABLE for name in row.names.split()}
SLICE = "nelx=4 nely=1 nelz=3 nopx=3 nopy=0 nopz=3 xdims=0,1000 ydims=0,1000 ztop=1000 dt=0.01 time_final=1"
AIR = f"{SLICE} icase=2 space_method='cgd' ti_method='rk' kstages=3"
BOX = f"{AIR} icase=21 nely=2 nopy=3"
RIDGE = f"{AIR} icase=4 xdims=0,240e3 ztop=30e3 dt=0.5 x_periodic=1"
SHELL = f"{AIR} icase=8 geometry_type='sphere_hex' lp6est=T nel_root_h=2 nel_root_v=1 nopy=3 ztop=1e4"
IMEX = f"{AIR} ti_method='ark2' delta=1 si_dimension='3d' si_method='schur'"
WITH_SPONGES = f"{RIDGE} x_periodic=0 x_boundary=6,6 z_boundary=4,6 sponge_type='sine' bc_xscale=4e4 bc_zscale=1e4"
FILTER = "ifilter=1 filter_mux=0.1 filter_muz=0.1"
ADAPTIVE = f"{AIR} lp4est=T is_non_conforming_flg=2 max_mesh_lvl=1"
MOUNT = "lmountain=T mount_type='ridge_alongy' mount_xc=120e3 mount_hm=400 mount_ac=2e4"
LAKE = "nelx=3 nely=2 nopx=2 nopy=2 xdims=0,2e3 ydims=0,2e3 nlayers=2 dt=100 time_final=300 test_case='lakeAtrest'"
GYRE = f"{LAKE} test_case='double-gyre' xdims=0,2e6 ydims=0,2e6 f0=1e-4 beta=2e-11"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Return a function that writes the words `key=value` as a namelist, one to a line and each in its group.

    The last value of a key holds, and an empty value leaves the key out.
    """
    monkeypatch.chdir(tmp_path)

    def write(text):
        groups = {}
        for key, value in dict(word.split("=") for word in text.split()).items():
            lines = groups.setdefault(GROUP.get(key.lower(), "input"), [])
            if value:
                lines.append(f"{key} = {value},\n")
        path = tmp_path / "numa3d.in"
        path.write_text("".join(f"&{group}\n{''.join(lines)}/\n" for group, lines in groups.items()))
        return path

    return write


def simulation_from(path):
    return numa.Simulation(path, write=False, quiet=True)


def line_of(path, key):
    return 1 + [line.split(" ")[0] for line in path.read_text().splitlines()].index(key)


def same_run(one, other):
    return {**one.values(), "run.output_dir": None} == {**other.values(), "run.output_dir": None}


MEANINGS = [
    (AIR, {"run.case": "rising_bubble", "mesh.elements": (4, 3), "mesh.degree": 3, "method.space": "cg"}),
    (f"{AIR} time_scale=3600 time_final=2 time_restart=0.5", {"run.end_time": 7200, "output.interval": 1800}),
    (f"{AIR} time_scale=3600", {"time.dt": 0.01}),
    (f"{LAKE} time_restart=10", {"output.interval": 100}),
    (f"{LAKE} time_restart=249", {"output.interval": 200}),
    (f"{LAKE} time_restart=250", {"output.interval": 300}),
    (f"{LAKE} time_restart=100 out_type='none'", {"output.interval": None}),
    (f"{LAKE} time_final=301", {"run.end_time": 400}),
    (f"{AIR} dt=0.01 time_final=0.07", {"run.end_time": 0.07}),  # 0.07 / 0.01 is over 7 in floating point
    (f"{AIR} ladapt_timestep=T time_final=0.015", {"time.dt": None, "time.cfl": 0.5, "run.end_time": 0.015}),
    (f"{LAKE} refinement_levels_h=2 nelz=1 nopz=0", {"mesh.elements": (12, 8), "mesh.degree": 2}),
    (f"{BOX} lp4est=T refinement_levels_h=1", {"mesh.elements": (8, 4, 6)}),
    (f"{BOX} lp6est=T refinement_levels_h=1", {"mesh.elements": (8, 4, 3)}),
    (f"{BOX} refinement_levels_h=1", {"mesh.elements": (4, 2, 3)}),
    (f"{SHELL} refinement_levels_v=1", {"mesh.elements": (2, 2), "physics.small_planet": 1}),
    (f"{AIR} x_boundary=4,3", {"mesh.periodic": ("x",)}),
    (f"{BOX} space_method='cgc' y_periodic=1 x_boundary=8", {"mesh.periodic": ("y",)}),
    (f"{BOX} visc2=5 y_boundary=4,2 z_boundary=2", {"physics.no_slip": ("back", "bottom")}),
    (f"{GYRE} method_visc=3 visc_mlswe=50 x_boundary=2,4", {"physics.no_slip": ("west",), "physics.viscosity": 50}),
    (f"{GYRE} visc_mlswe=50 cd_mlswe=1e-7", {"physics.viscosity": 0, "physics.drag": 0, "physics.no_slip": ()}),
    (f"{GYRE} botfr=1 cd_mlswe=2e-7", {"physics.drag": 2e-7, "physics.interfaces": (-1489.5,), "case.depth": 9928}),
    (f"{LAKE} nlayers=5", {"physics.interfaces": (-8, -16, -24, -32)}),
    (f"{LAKE} test_case= is_mlswe=T equations='shallow' icase=2024 nlayers=1", {"physics.interfaces": ()}),
    (f"{LAKE} ydims=1e3,3e3 f0=1 beta=1e-3", {"physics.coriolis": 1 + 1e-3 * (2e3 - 3e3 / 2)}),
    (f"{IMEX} solver_tol=1e-3", {"time.implicit": "schur", "time.scheme": "ark2", "time.tolerance": 1e-3}),
    (f"{IMEX} space_method='dg' si_method='no_schur'", {"time.implicit": "full"}),
    (f"{IMEX} si_dimension='1d' solver_tol=1e-9", {"time.implicit": "vertical", "time.tolerance": None}),
    (f"{IMEX} delta=-1", {"time.implicit": "none"}),
    (f"{IMEX} ti_method='rk' kstages=4", {"time.implicit": "none", "time.scheme": "ssprk43"}),
    (f"{AIR} eqn_set='SET3C' form_method='skew'", {"physics.equations": "total_energy", "method.form": "split"}),
    (f"{AIR} {FILTER} ifilter=7", {"method.stabilization": ("filter",), "method.filter_strength": 0.1}),
    (f"{AIR} {FILTER} ifilter=0", {"method.stabilization": ("none",)}),
    (f"{AIR} {FILTER} lsmag=T", {"method.stabilization": ("filter", "smagorinsky")}),
    (f"{AIR} {FILTER} filter_muz=0", {"method.filter_upward": False}),
    (f"{AIR} visc=2 nlaplacian=2", {"physics.viscosity": 0, "physics.hyperviscosity": 2}),
    (f"{AIR} visc=2", {"physics.viscosity": 0}),
    (f"{AIR} lSMAG=T", {"method.stabilization": ("smagorinsky",), "method.smagorinsky": 0.14}),
    (f"{AIR} lVMS=T", {"method.stabilization": ("vms",), "method.capturing": 0}),
    (f"{AIR} icase=200 llimit=T limiter_type='bound'", {"method.limiter": "bounds", "case.tracers": ("hill",)}),
    (f"{AIR} icase=1 uvelo_uniform=5", {"case.wind": 5, "mesh.periodic": ()}),
    (RIDGE, {"physics.sponge_top": 0, "physics.sponge_sides": 0, "mesh.stretch": None, "time.implicit": "none"}),
    (WITH_SPONGES, {"physics.sponge_top": 1e4, "physics.sponge_rate": 2, "physics.open": ("left", "right")}),
    (f"{RIDGE} {MOUNT} zgrid_type='SLEVE' sleve_s1=9e3 sleve_s2=3e3", {"case.height": 400, "mesh.decay": (9e3, 3e3)}),
]
REFINEMENTS = [
    (f"{ADAPTIVE} time_dynamic_amr=0.5", {"amr.max_level": 1, "amr.indicator": "modal", "amr.interval": 0.5}),
    (f"{ADAPTIVE} is_non_conforming_flg=4", {"amr.dynamic": False}),
    (
        f"{ADAPTIVE} amr_mark_modes=F amr_mark_threshold=T amr_indicator_variables=5 amr_threshold_lim=0.1",
        {"amr.indicator": "threshold", "amr.field": "theta_perturbation", "amr.threshold": 0.1},
    ),
    (f"{AIR} is_non_conforming_flg=1 xlim_max=9 zlim_min=1 zlim_max=2", {"amr.regions": (0, 9, 1, 2)}),
]


@pytest.mark.parametrize(("text", "expected"), MEANINGS + REFINEMENTS)
def test_a_file_means_what_numa_would_do_and_so_does_its_conversion(write, tmp_path, text, expected):
    settings = resolve(write(text), {})
    assert {key: attrgetter(key)(settings) for key in expected} == expected
    assert main(["convert", "numa3d.in", "-o", "ours.nml"]) == 0
    assert same_run(resolve(tmp_path / "ours.nml", {}), settings)
    if settings.amr.max_level:
        needs_p4est()
    simulation = simulation_from("numa3d.in")
    simulation.step()
    assert simulation.model.max_time_step() > 0


@pytest.mark.parametrize(
    ("text", "key", "cause"),
    [
        (f"{AIR} time_initial=5 irestart_file_number=2", "time_initial", "--restart"),
        (f"{AIR} x_boundary=5,5", "x_boundary", "inflow"),
        (f"{AIR} z_boundary=4,10", "z_boundary", "no boundary 10"),
        (f"{LAKE} y_boundary=0,0", "y_boundary", "no boundary 0"),
        (f"{AIR} nopy=3 y_boundary=2,2", "y_boundary", "slice"),
        (f"{LAKE} nop=4", "nop", "did you mean nop"),
        (f"{AIR} lout_rhoo=T", "lout_rhoo", "did you mean lout_rho"),
        (f"{AIR} nopz=5", "nopz", "nopx=3"),
        (f"{AIR} icase=23", "icase", "none of our cases"),
        (f"{LAKE} test_case='dam'", "test_case", "none of our cases"),
        (f"{AIR} equations='shallow'", "equations", "is_mlswe"),
        (f"{AIR} lincompressible=T", "lincompressible", "ocean"),
        (f"{SHELL} geometry_type='sphere_ico'", "geometry_type", "sphere_hex"),
        (f"{AIR} geometry_type='sphere_hex'", "geometry_type", "cube"),
        (f"{AIR} lzstretch=T", "lzstretch", "mesh.stretch"),
        (f"{IMEX} ti_method='bdf2_jfnk'", "ti_method", "ark2"),
        (f"{AIR} {FILTER} lsmag=T lnazarov=T", "lnazarov", "lsmag=T"),
        (f"{AIR} {FILTER} filter_muz=0.2", "filter_muz", "filter_mux=0.1"),
        (f"{AIR} visc=1 nlaplacian=3", "nlaplacian", "order"),
        (f"{AIR} visc2=1 diff_t=2", "diff_t", "heat"),
        (f"{AIR} xc_pert_in=300", "xc_pert_in", "500"),
        (f"{AIR} xradius_pert_in=100 zradius_pert_in=200", "xradius_pert_in", "proportions"),
        (f"{AIR} thetac2_in=1", "thetac2_in", "one bubble"),
        (f"{AIR} uvelo_uniform=3", "uvelo_uniform", "at rest"),
        (f"{AIR} {MOUNT}", "lmountain", "icase=4"),
        (f"{RIDGE} {MOUNT} mount_xc=5", "mount_xc", "120000"),
        (f"{WITH_SPONGES} sponge_type='klemp'", "sponge_type", "sine"),
        (f"{WITH_SPONGES} x_boundary=4,6", "x_boundary", "both ends"),
        (f"{WITH_SPONGES} sponge_top_coe=0.5", "sponge_top_coe", "sponge_lateralx_coe"),
        (f"{BOX} x_boundary=6,6 sponge_type='sine' bc_xscale=100 y_boundary=4,4", "y_boundary", "all the sides"),
        (f"{ADAPTIVE} amr_mark_threshold=T", "amr_mark_threshold", "amr_mark_modes=T (the default)"),
        (f"{GYRE} botfr=2", "botfr", "linear"),
        (f"{GYRE} ad_mlswe=0.1", "ad_mlswe", "friction"),
        (f"{GYRE} nlayers=3", "nlayers", "two layers"),
        # The rest are bad values, some of which only the translated settings or the model can detect.
        (f"{AIR} dt=0", "dt", "above 0"),
        (f"{AIR} nelx=2.5", "nelx", "whole number"),
        (f"{AIR} nelx=0", "nelx", "mesh.elements"),
        (f"{AIR} nopx=13 nopz=13", "nopx", "at most 12"),
        (f"{AIR} xdims=5,5", "xdims", "high end"),
        (f"{AIR} time_final=1e300 time_scale=1e300", "time_final", "too long"),
        (f"{AIR} z_boundary=2,4", "z_boundary", "without viscosity"),
        (f"{AIR} ztop=1e5", "ztop", "top of this atmosphere"),
        (f"{AIR} lkessler=T", "lkessler", "dry"),
    ],
)
def test_what_cannot_be_met_is_refused_at_the_users_key_and_line(write, text, key, cause):
    path = write(text)
    with pytest.raises(InputError) as refusal:
        simulation_from(path)
    assert re.match(rf"{re.escape(str(path))}:{line_of(path, key)}: {key}\b", str(refusal.value))
    assert cause in str(refusal.value)


MISPLACED = [
    ("&input dt=1 /\n&mesh degree=3 /", ":2: &mesh cannot be mixed with NUMA's &input"),
    ("&run case='lake' /\n&gridnl nelx=3 /", ":1: &run cannot be mixed with NUMA's &gridnl"),
    ("&input\n nelx=3 /", ":2: nelx is not a key of &input; move it to &gridnl"),
    ("&gridnl nelx=3 /", ": icase is missing; give it in &input"),
]


@pytest.mark.parametrize(("text", "message"), MISPLACED)
def test_groups_are_kept_apart(tmp_path, text, message):
    (tmp_path / "a.in").write_text(text)
    with pytest.raises(InputError, match=message):
        resolve(tmp_path / "a.in", {})


@pytest.mark.parametrize("base", [AIR, BOX, SHELL, WITH_SPONGES, IMEX, ADAPTIVE, GYRE])
def test_no_key_is_silently_ignored(write, base):
    """A changed key changes the settings or the notes, or is refused; one that is listed as ignored changes nothing."""
    entries = read_namelist(write(base))
    before = translate(entries)
    # On their own, these keys ask for nothing that the run does not do already.
    already_met = {"ifilter", "lp4est", "lp6est", "is_mlswe", "method_visc"}
    for row in TABLE:
        for name in row.names.split():
            value = "0.3" if row.kind is float else "7"
            if row.kind is bool:
                value = "F" if before[name] else "T"
            words = (NamelistWord(value, quoted=False),) * row.limits.get("lengths", (1,))[-1]
            try:
                after = translate({**entries, f"{row.group}.{name}": NamelistEntry(words, "numa3d.in:1")})
            except InputError:
                continue
            if name in after.ignored_keys:
                assert after.settings == before.settings, name
            elif name not in already_met:
                assert (after.settings, after.notes) != (before.settings, before.notes), name


def test_overridden_and_obsolete_keys_are_listed(write):
    keys = "lrestart_file=T ti_method='rk' ti_method_btp='nonsense' gamma1=1 decomp_type='geom1' fname_root='name'"
    settings = resolve(write(f"{LAKE} {keys} {FILTER} lout_rho=T lout_velo=T lout_press=F lout_tke=T"), {})
    listed = settings.notes[-1].removeprefix("these keys have no effect: ").split(", ")
    assert set(listed) == {*re.findall(r"(\w+)=", f"{keys} {FILTER}"), "lout_*"}
    assert str(settings.folder) == "output/numa3d"
    assert any("filter is not applied" in note for note in settings.notes)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (AIR, "icase=2 runs as our rising_bubble"),
        (f"{AIR} ti_method='rk35'", "in place of SSP(5,3)"),
        (f"{AIR} nopy=3", "slice"),
        (f"{AIR} {FILTER} filter_basis_type='modal'", "Legendre"),
        (f"{IMEX} delta=-1", "delta=-1 switches the implicit solve off"),
        (LAKE, "compatible elements"),
        (f"{LAKE} time_final=301", "time_final=301 becomes 400 s"),
    ],
)
def test_differences_are_noted_at_start_up_and_in_the_conversion(write, capsys, text, note):
    path = str(write(text))
    for words in ([path, "run.max_steps=0"], ["convert", path]):
        assert main(words) == 0
        assert note in capsys.readouterr().out.replace("\n!  ", "")


def test_a_bubble_lies_where_the_file_puts_it(write):
    keys = "xdims=-500,1500 zbottom=100 ztop=1100 thetac_in=2 xc_pert_in=500 zc_pert_in=700"
    out = numa.run(write(f"{AIR} {keys} xradius_pert_in=400 zradius_pert_in=200"), {"run.end_time": 0})
    x, z = np.moveaxis(out.coordinates(), -1, 0)
    radius = np.hypot((x - 500) / 400, (z - 700) / 200).clip(max=1)
    assert out.field("theta_perturbation") == pytest.approx(1 + np.cos(np.pi * radius), abs=1e-10)


def test_the_wind_stress_on_the_gyre_is_that_of_numa(write):
    out = numa.run(write(f"{GYRE} nely=6 nopx=3 nopy=3 f0=0 beta=0 dt=10 time_final=10 x_periodic=1"))
    assert out.sample("u_1", [[1e6, 1e6]]) == pytest.approx(0.1 * 9.737e-4 / 1489.5 * 10, rel=1e-3)


def test_overrides_apply_on_top(write):
    settings = resolve(write(AIR), overrides_from_python({"mesh.degree": 5, "time.cfl": 0.5, "case.amplitude": 2}))
    assert (settings.mesh.degree, settings.time.dt, settings.case.amplitude) == (5, None, 2)


def test_a_sounding_is_found_from_any_folder_and_numas_own_form_is_not_misread(write, tmp_path):
    path = write(f"{AIR} lkessler=T lread_sound=T sounding_file='Sound.dat'")
    (tmp_path / "Sound.dat").write_text("1000 300 14\n100 301 13 0 0\n2000 305 9 0 0\n")
    (tmp_path / "elsewhere").mkdir()
    assert main(["convert", "numa3d.in", "-o", "elsewhere/ours.nml"]) == 0
    ours = resolve(tmp_path / "elsewhere/ours.nml", {})
    assert same_run(ours, resolve(path, {}))
    assert "qr" in simulation_from("elsewhere/ours.nml").fields
    (tmp_path / "Sound.dat").write_text("0 300 0.014 0 0\n100 301 0.013 0 0\n2000 305 0.009 0 0\n")
    with pytest.raises(InputError, match=r"Sound\.dat"):
        simulation_from("elsewhere/ours.nml")


def test_convert_overwrites_only_when_told_and_never_the_original(write, tmp_path, capsys):
    original = write(AIR).read_text()
    ours = tmp_path / "ours.nml"
    ours.write_text("mine")
    for words in (["ours.nml"], ["numa3d.in", "--overwrite"], ["."], ["no/such.nml"]):
        assert main(["convert", "numa3d.in", "-o", *words]) == 2
        assert capsys.readouterr().err.count("\n") == 1
    assert (ours.read_text(), (tmp_path / "numa3d.in").read_text()) == ("mine", original)
    assert main(["convert", "numa3d.in"]) == 0
    printed = capsys.readouterr().out
    assert main(["convert", "numa3d.in", "-o", "ours.nml", "--overwrite"]) == 0
    assert ours.read_text() == printed
    assert main(["convert", "ours.nml"]) == 2


def test_the_manuals_example_runs(tmp_path):
    example = re.search(r"```fortran\n(.*?)```", (ROOT / "docs/numa-namelists.md").read_text(), re.DOTALL)[1]
    (tmp_path / "numa3d.in").write_text(example)
    assert numa.run(tmp_path / "numa3d.in", {"run.max_steps": 2, "run.output_dir": tmp_path / "out"}).times[-1] > 0


@pytest.mark.parametrize(
    ("name", "end", "interval"),
    [
        ("lake.numo3d.in", 10800, 100),
        ("bump.numo3d.in", 10800, 100),
        ("legacy_numa3d.in", 10000, 100),
        ("double_gyre.numo3d.in", 7200 * 86400, 864000),
    ],
)
def test_public_files_run_and_convert(tmp_path, name, end, interval):
    path = shutil.copy(data_file(f"numa_namelists/{name}"), tmp_path)
    settings = resolve(tmp_path / name, {})
    assert (settings.run.end_time, settings.output.interval) == (end, interval)
    assert main(["convert", path, "-o", str(tmp_path / "ours.nml")]) == 0
    assert same_run(resolve(tmp_path / "ours.nml", {}), settings)
    out = numa.run(path, {"mesh.elements": (4, 4), "run.max_steps": 2, "run.output_dir": tmp_path / "out"})
    assert (np.abs(out.field("u_1")).max() < 1e-10) == ("lake" in name)


def test_the_bump_is_in_the_interface_and_spreads_at_the_internal_speed(write):
    """The reference is the solution of the linear wave equation by Fourier transform."""
    keys = "test_case='bump' xdims=0,1e3 ydims=0,1e3 nelx=6 nely=6 nopx=3 nopy=3 dt=50 time_final=1000"
    out = numa.run(write(f"{LAKE} {keys}"))
    x = np.linspace(-500, 500, 64, endpoint=False)
    k = 2 * np.pi * np.fft.fftfreq(64, 1000 / 64)
    start = (1 + np.cos(np.pi * np.hypot(x[:, None], x).clip(max=250) / 250)) / 2
    speed = np.sqrt(9.806 * (9.737 / 9.735 - 1) * 20 * 20 / 40)
    exact = np.fft.ifft2(np.fft.fft2(start) * np.cos(speed * np.hypot(k[:, None], k) * 1000)).real
    assert out.sample("thickness_2", np.c_[x + 500, 0 * x + 500]) - 20 == pytest.approx(exact[32], abs=0.03)
