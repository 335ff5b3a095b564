"""Every key of NUMA that we know, and what it means here. Rows are applied in order."""

from functools import partial
from pathlib import Path

from numa.settings.translation import domain, experiments, numerics
from numa.settings.translation.experiments import air, along, axes, layered, nearest, on_axis, running
from numa.settings.translation.rules import MET, Row, Translation, by, choice, gives, only, switch, to, unless_zero

GROUPS = "eqnset", "gridnl", "input"
EQNSET, GRIDNL, INPUT = (partial(Row, group) for group in GROUPS)
NUMBERS = tuple[float, ...]
CODES = tuple[int, ...]
WORDS = tuple[str, ...]
POSITIVE = {"above": 0}
UNSIGNED = {"least": 0}
PAIR = {"lengths": (2,)}
LEVELS = {"least": 0, "most": 30}

_BUBBLE = "a cosine bubble of 0.5 K in neutral air of 300 K"
_RIDGE = nearest("hydrostatic_mountain", "a wind of 20 m/s over a ridge 1 m high and 10 km in half-width, at 250 K")
OF_AIR = {
    1: nearest("gravity_waves", "an anomaly of 0.01 K in a wind of 20 m/s, with a buoyancy frequency of 0.01/s"),
    2: nearest("rising_bubble", _BUBBLE),
    4: _RIDGE,
    8: nearest(
        "global_gravity_wave",
        "an anomaly of 1 K and 1000 km in half-width, in still air on the full-sized Earth",
        {"physics.small_planet": 1.0, "case.wind": 0.0, "case.half_width": 1e6},
    ),
    21: nearest("rising_bubble", _BUBBLE),
    40: _RIDGE,
    200: nearest("rising_bubble", f"{_BUBBLE}, with a hill of tracer in the middle", {"case.tracers": ("hill",)}),
}
NAMED_LAYERS = {"bump": experiments.bump, "lakeatrest": experiments.lake, "double-gyre": experiments.double_gyre}
NUMBERED_LAYERS = {2023: experiments.bump, 2024: experiments.lake}

SETS = {
    "set2nc": gives({"physics.equations": "potential_temperature"}, "runs in conservation form, as set2c"),
    "set2c": gives({"physics.equations": "potential_temperature"}),
    "set3c": gives({"physics.equations": "total_energy"}),
}
SPACES = {
    **dict.fromkeys(("cgc", "cgd"), gives({"method.space": "cg"})),
    "dg": gives({"method.space": "dg", "method.flux": "rusanov"}),
}
FORMS = {
    **dict.fromkeys(("strong", "strong_no_product"), gives({"method.form": "strong"})),
    "weak": gives({"method.form": "weak"}),
    "skew": gives({"method.form": "split"}, "runs as our split form, which preserves kinetic energy"),
}
_FIVE_STAGES = gives({"time.scheme": "ssprk104"}, "runs as SSP(10,4) in place of SSP(5,3)")
STAGES = {
    **dict.fromkeys((1, 2), gives({"time.scheme": "ssprk33"}, "runs as SSP(3,3), our scheme of fewest stages")),
    3: gives({"time.scheme": "ssprk33"}),
    4: gives({"time.scheme": "ssprk43"}),
    5: _FIVE_STAGES,
}
SCHEMES = {
    "rk": by("kstages", STAGES),
    "rk35": _FIVE_STAGES,
    "ark2": numerics.additive("ark2", "is that of Giraldo, Kelly and Constantinescu (2013), whatever ark2_type says"),
    **{name: numerics.additive(name, "is Kennedy and Carpenter's (2003)") for name in ("ark3", "ark4")},
}
LIMITERS = {
    "none": MET,
    "bound": gives({"method.limiter": "bounds"}, "runs as our limiter that keeps tracers within their first range"),
    "tracers": gives({"method.limiter": "positive"}, "runs as our limiter that keeps tracers from going negative"),
}
CAPTURING = {True: MET, False: gives({"method.capturing": 0.0})}
QUADRATURES = {True: gives({"method.quadrature": "exact"}), False: gives({"method.quadrature": "lobatto"})}
OUTPUTS = """rho uvelo vvelo wvelo velo dvelo theta thetae press temperature sponge rank vorticity xvorticity
    yvorticity zvorticity rvorticity tke qvapor qcloud qrain tau radius coords spherical spherical_shell nc_3d
    statistics previous_time_steps ascii asciimaya"""

_case = partial(choice, otherwise="none of our cases starts from that state")
_bubble = running("rising_bubble")
_ridge = running("hydrostatic_mountain")
_windy = running("gravity_waves", "hydrostatic_mountain")


def _numbered_layers(file: Translation) -> bool:
    return layered(file) and not file["test_case"]


# fmt: off
TABLE = (
    # Equations, and the case
    EQNSET("lincompressible lhelmholtz lale", bool, False, only(False, "our ocean runs from our own namelists alone")),
    INPUT("locean lsalinity", bool, False, only(False, "our ocean runs from our own namelists alone")),
    EQNSET("lpassive_advection is_swe_layers", bool, False, only(False, "no case of that kind is translated")),
    EQNSET("equations", str, None, only("euler", "shallow water is translated only with is_mlswe=T"), air),
    EQNSET("equations", str, None, only("shallow", "the case is one of layers"), layered),
    INPUT("test_case", str, None, _case(NAMED_LAYERS)),
    INPUT("icase", int, None, _case(NUMBERED_LAYERS), _numbered_layers, needed=True),
    INPUT("icase", int, None, _case(OF_AIR), air, needed=True),
    EQNSET("eqn_set", str, "set2nc", choice(SETS), air),
    INPUT("is_mlswe_linear", bool, False, switch(gives({"physics.equations": "linear_shallow_water"})), layered),
    INPUT("lgravity", bool, True, choice({True: MET, False: gives({"physics.gravity": 0.0})})),
    GRIDNL("nlayers", int, 1, limits={"least": 1, "most": 1000}),

    # The mesh
    GRIDNL("lread_external_grid lread_bc", bool, False, only(False, "a mesh.file is named in our own namelists")),
    GRIDNL("geometry_type", str, "cube", experiments.geometry),
    GRIDNL("xdims", NUMBERS, None, domain.span, along("x"), needed=True, limits=PAIR),
    GRIDNL("ydims", NUMBERS, None, domain.span, along("y"), needed=True, limits=PAIR),
    GRIDNL("ztop", float, None, domain.span, along("z"), needed=True),
    GRIDNL("zbottom", float, 0.0),
    GRIDNL("nelx nely nelz nel_root_h nel_root_v", int, limits=UNSIGNED),
    GRIDNL("refinement_levels_h", int, 0, domain.elements, limits=LEVELS),
    GRIDNL("refinement_levels_v", int, 0, limits=LEVELS),
    GRIDNL("lp4est lp6est", bool, False),
    GRIDNL("nopx", int, None, to("mesh.degree"), needed=True),
    GRIDNL("nopy", int, None, to("mesh.degree"), lambda file: axes(file) != "xz", needed=True),
    GRIDNL("nopz", int, None, to("mesh.degree"), along("z"), needed=True),
    GRIDNL("lxstretch lystretch lzstretch", bool, False, only(False, "our mesh.stretch follows another law")),

    # Time
    INPUT("time_initial", float, 0.0, only(0, "NUMA's restart files are not read, and ours are by --resume")),
    INPUT("dt", float, None, numerics.step, needed=True, limits=POSITIVE),
    INPUT("time_final", float, None, numerics.end_time, needed=True, limits=UNSIGNED),
    INPUT("time_restart", float, None, numerics.interval, limits=UNSIGNED),
    INPUT("time_scale", float, 1.0, limits=POSITIVE),
    INPUT("ladapt_timestep", bool, False),
    INPUT("dt_safety_factor", float, 0.5),
    INPUT("dump_data", bool, True),
    INPUT("iprint_diagnostics", int, None, to("output.diagnostics_steps")),
    INPUT("ti_method", str, None, choice(SCHEMES), air, needed=True),
    INPUT("kstages", int),
    INPUT("delta solver_tol", float),
    INPUT("si_method si_dimension out_type", str),

    # Boundaries
    GRIDNL("x_boundary", CODES, (4, 4), domain.boundaries, limits={"lengths": (1, 2)}),
    GRIDNL("y_boundary z_boundary", CODES, (4, 4), limits={"lengths": (1, 2)}),
    GRIDNL("x_periodic y_periodic z_periodic", int, 0),
    GRIDNL("sponge_type", str, "no_sponge"),
    GRIDNL("bc_xscale bc_yscale bc_zscale", float),
    GRIDNL("sponge_top_coe sponge_lateralx_coe sponge_lateraly_coe", float, -1.0),
    GRIDNL(" ".join(f"ldirichlet_{side}" for side in ("all", "top", "bottom", "east", "west", "north", "south")),
           bool, False, only(False, "our walls hold no given values")),

    # Space and stabilization
    INPUT("space_method", str, None, choice(SPACES), air, needed=True),
    INPUT("form_method", str, "strong", choice(FORMS), air),
    INPUT("dg_integ_exact", bool, None, choice(QUADRATURES), layered),
    INPUT("ifilter", int, 0, numerics.filtering),
    INPUT("filter_mux filter_muy filter_muz", float, 0.0),
    INPUT("filter_weight_type filter_basis_type limiter_type", str),
    INPUT("llimit", bool, False, switch(by("limiter_type", LIMITERS))),
    INPUT("lsmag", bool, False, switch(gives({"method.stabilization": "smagorinsky"}, "runs as our closure"))),
    INPUT("cs_in", float, 0.14, to("method.smagorinsky"), lambda file: file["lsmag"]),
    INPUT("lnazarov", bool, False, switch(gives({"method.stabilization": "dynamic"}, "runs with our constants"))),
    INPUT("lvms", bool, False, switch(gives({"method.stabilization": "vms"}, "runs with our constants"))),
    INPUT("lshock_cpt", bool, False, choice(CAPTURING), lambda file: file["lvms"]),
    INPUT("lshock_cpt", bool, False, only(False, "it comes only with lvms=T"), lambda file: not file["lvms"]),
    INPUT("llav lles", bool, False, only(False, "our closures are lsmag, lnazarov and lvms")),

    # Viscosity
    INPUT("visc visc2 visc4", float, 0.0, switch(numerics.viscosity), limits=UNSIGNED),
    INPUT("nlaplacian", int, 0),
    INPUT("viscx viscy viscz", float, 0.0, only(0, "our viscosity is the same in all directions")),
    INPUT("lvisc_anisotropic", bool, False, only(False, "our viscosity is the same in all directions")),
    INPUT("diff_t", float, None, numerics.diffusivity, air),

    # Air
    INPUT("thetac_in", float, 0.0, unless_zero("case.amplitude"), lambda file: air(file) and not _ridge(file)),
    INPUT("xc_pert_in yc_pert_in zc_pert_in", float, None, on_axis(experiments.bubble_centre), _bubble),
    INPUT("xradius_pert_in yradius_pert_in zradius_pert_in", float, None, on_axis(experiments.bubble_radius), _bubble),
    INPUT("steepness_pert_in", int, 0, only(0, "our bubble is a cosine"), _bubble),
    INPUT("thetac2_in thetac3_in thetac4_in", float, 0.0, only(0, "our cases have one bubble"), air),
    INPUT("uvelo_uniform", float, 0.0, unless_zero("case.wind"), _windy),
    INPUT("uvelo_uniform", float, 0.0, only(0, "this case starts at rest"), lambda file: not _windy(file)),
    INPUT("vvelo_uniform wvelo_uniform", float, 0.0, only(0, "no case has such a wind")),
    GRIDNL("lmountain", bool, False, switch(experiments.ridge)),
    GRIDNL("mount_type", str),
    GRIDNL("mount_xc mount_hm", float, 0.0),
    GRIDNL("mount_ac", float, 1.0),
    GRIDNL("zgrid_type", str, "sigma", choice({"sigma": MET, "sleve": experiments.sleve}), _ridge),
    GRIDNL("sleve_s1 sleve_s2", float, 1000.0),
    INPUT("lread_sound", bool, False, switch(experiments.sounding)),
    INPUT("sounding_file", Path),
    INPUT("lkessler", bool, False, switch(numerics.kessler)),
    INPUT("lrain", bool, True),
    INPUT("lmoist_forcing", bool, True, only(True, "our water always acts on the air"), lambda file: file["lkessler"]),

    # Layers of water
    INPUT("f0", float, 0.0, experiments.coriolis, layered),
    INPUT("beta", float, 0.0, to("physics.beta"), layered),
    INPUT("f0 beta", float, 0.0, only(0, "it is a key of the layered cases"), air),
    INPUT("method_visc", int, 0, switch(numerics.layer_viscosity), layered, limits=UNSIGNED),
    INPUT("botfr", int, 0, choice({0: MET, 1: numerics.linear_drag}, "our drag on layers is linear"), layered),
    INPUT("visc_mlswe cd_mlswe", float, 0.0),
    INPUT("ad_mlswe", float, 0.0, only(0, "we have no friction between layers"), layered),
    INPUT("cms_coefficient", float, 0.0, switch(to("physics.manning")), layered),

    # Refinement
    GRIDNL("is_non_conforming_flg", int, 0, choice({0: MET, **dict.fromkeys((1, 2, 3, 4), domain.refinement)})),
    GRIDNL("max_mesh_lvl", int, 0, limits=LEVELS),
    GRIDNL("xlim_min xlim_max ylim_min ylim_max zlim_min zlim_max", float, 0.0),
    GRIDNL("nc_box_invert amr_mark_max_min amr_mark_threshold", bool, False),
    GRIDNL("amr_mark_modes", bool, True),
    GRIDNL("amr_mark_random", bool, False, only(False, "we mark nothing at random")),
    GRIDNL("amr_indicator_variables", CODES, (1,)),
    GRIDNL("amr_threshold_lim", NUMBERS),
    INPUT("time_dynamic_amr", float, 0.0, limits=UNSIGNED),

    # Last, what the file has left unsaid
    EQNSET("is_mlswe", bool, False, experiments.plain),

    # No effect: how NUMA divides, solves and writes, and the details of what is refused or replaced above
    EQNSET("piso_type nonlinear_swe", WORDS),
    GRIDNL("""decomp_type nproc_z lio_grid_ascii lwrite_grid_ascii lserial_grid_creation lparallel_grid_creation
        p4est_log_level xstretch_coe ystretch_coe zstretch_coe xstretch_type ystretch_type zstretch_type mount_yc
        mount_bc hybrid_s bc_tscale dirichlet_theta dirichlet_uvelo dirichlet_vvelo dirichlet_wvelo amr_max_min_lim
        amr_smoothness_limits amr_smoothness_ql2_limit amr_mark_modes_use_baseline_decay amr_num_neigh_iter
        amr_mark_set2nc""", WORDS),
    INPUT("""lrestart_file irestart_file_number restart_path dt_btp ti_method_btp ark2_type c_am2 lf2_filter
        lf2_raw_filter lf2_alpha lf2_nu solver_type gamma1 iter_type precon_mode precon_order precon_type pbno_pnorm
        proj_size hmat_size focal_dist_adj imag_wt jfnk_tol epsilon_jfnk cgdg_method limiter_qoi limit_threshold pr
        c1_in c2_in tau_type shock_type visc_h visc_v diff_th diff_tv diff_s diff_sh diff_sv which_eos alpha_thermal
        alpha_salinity lmoist_column lpassive ntracers_in sounding_ncolumns lread_qvapor lread_uvelo lread_vvelo
        explt_coriolis dp_cutoff1 dp_cutoff2 dp_tau_bot dp_tau_wind dpprime_visc_min max_shear_dz
        adjust_h_vertical_sum mass_exact fname_root format_vtk vtk_cell_type nvtk_files write_mesh matlab_viz
        lprint_diagnostics lcheck_conserved lcheck_all_conserved""", WORDS),
    INPUT(" ".join(f"{axis}{part}{n}_pert_in" for axis in "xyz" for part in ("c", "radius") for n in "234"), WORDS),
    INPUT(" ".join(f"lout_{name}" for name in OUTPUTS.split()), WORDS),
)
# fmt: on
