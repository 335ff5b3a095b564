"""This table lists every key of NUMA that we know, and how it is translated. Its rows are applied in order."""

from functools import partial
from pathlib import Path

from numa.driver.translation import cases, domain, numerics
from numa.driver.translation.cases import (
    active_axes,
    case_is,
    if_axis_active,
    is_atmosphere,
    is_multilayer,
    nearest_case,
    varies_along,
)
from numa.driver.translation.rules import (
    ACCEPT,
    Translation,
    TranslationRow,
    accept_only,
    assigns,
    by_value,
    by_value_of,
    copy_to,
    copy_unless_zero,
    if_enabled,
)

GROUPS = "eqnset", "gridnl", "input"
EQNSET = partial(TranslationRow, "eqnset")
GRIDNL = partial(TranslationRow, "gridnl")
INPUT = partial(TranslationRow, "input")
NUMBERS = tuple[float, ...]
CODES = tuple[int, ...]
WORDS = tuple[str, ...]
POSITIVE = {"above": 0}
NON_NEGATIVE = {"minimum": 0}
PAIR = {"lengths": (2,)}
LEVEL_RANGE = {"minimum": 0, "maximum": 30}

_BUBBLE_DESCRIPTION = "a cosine bubble of 0.5 K in neutral air of 300 K"
_RIDGE_CASE = nearest_case(
    "hydrostatic_mountain", "a wind of 20 m/s over a ridge 1 m high and 10 km in half-width, at 250 K"
)
ATMOSPHERE_CASES = {
    1: nearest_case("gravity_waves", "an anomaly of 0.01 K in a wind of 20 m/s, with a buoyancy frequency of 0.01/s"),
    2: nearest_case("rising_bubble", _BUBBLE_DESCRIPTION),
    4: _RIDGE_CASE,
    8: nearest_case(
        "global_gravity_wave",
        "an anomaly of 1 K and 1000 km in half-width, in still air on the full-sized Earth",
        {"physics.small_planet": 1.0, "case.wind": 0.0, "case.half_width": 1e6},
    ),
    21: nearest_case("rising_bubble", _BUBBLE_DESCRIPTION),
    40: _RIDGE_CASE,
    200: nearest_case(
        "rising_bubble", f"{_BUBBLE_DESCRIPTION}, with a hill of tracer in the middle", {"case.tracers": ("hill",)}
    ),
}
MULTILAYER_CASES_BY_NAME = {
    "bump": cases.set_up_bump,
    "lakeatrest": cases.set_up_lake_at_rest,
    "double-gyre": cases.set_up_double_gyre,
}
MULTILAYER_CASES_BY_NUMBER = {2023: cases.set_up_bump, 2024: cases.set_up_lake_at_rest}

EQUATION_SETS = {
    "set2nc": assigns({"physics.equations": "potential_temperature"}, "runs in conservation form, as set2c"),
    "set2c": assigns({"physics.equations": "potential_temperature"}),
    "set3c": assigns({"physics.equations": "total_energy"}),
}
SPACES = {
    **dict.fromkeys(("cgc", "cgd"), assigns({"method.space": "cg"})),
    "dg": assigns({"method.space": "dg", "method.flux": "rusanov"}),
}
FORMS = {
    **dict.fromkeys(("strong", "strong_no_product"), assigns({"method.form": "strong"})),
    "weak": assigns({"method.form": "weak"}),
    "skew": assigns({"method.form": "split"}, "runs as our split form, which preserves kinetic energy"),
}
_FIVE_STAGES = assigns({"time.scheme": "ssprk104"}, "runs as SSP(10,4) in place of SSP(5,3)")
SCHEMES_BY_STAGES = {
    **dict.fromkeys((1, 2), assigns({"time.scheme": "ssprk33"}, "runs as SSP(3,3), our scheme of fewest stages")),
    3: assigns({"time.scheme": "ssprk33"}),
    4: assigns({"time.scheme": "ssprk43"}),
    5: _FIVE_STAGES,
}
SCHEMES = {
    "rk": by_value_of("kstages", SCHEMES_BY_STAGES),
    "rk35": _FIVE_STAGES,
    "ark2": numerics.imex_scheme(
        "ark2", "is that of Giraldo, Kelly and Constantinescu (2013), whatever ark2_type says"
    ),
    **{name: numerics.imex_scheme(name, "is Kennedy and Carpenter's (2003)") for name in ("ark3", "ark4")},
}
LIMITERS = {
    "none": ACCEPT,
    "bound": assigns({"method.limiter": "bounds"}, "runs as our limiter that keeps tracers within their first range"),
    "tracers": assigns({"method.limiter": "positive"}, "runs as our limiter that keeps tracers from going negative"),
}
SHOCK_CAPTURING = {True: ACCEPT, False: assigns({"method.capturing": 0.0})}
QUADRATURES = {True: assigns({"method.quadrature": "exact"}), False: assigns({"method.quadrature": "lobatto"})}
OUTPUT_SWITCHES = """rho uvelo vvelo wvelo velo dvelo theta thetae press temperature sponge rank vorticity xvorticity
    yvorticity zvorticity rvorticity tke qvapor qcloud qrain tau radius coords spherical spherical_shell nc_3d
    statistics previous_time_steps ascii asciimaya"""

_select_case = partial(by_value, reason="none of our cases starts from that state")
_is_bubble_case = case_is("rising_bubble")
_is_ridge_case = case_is("hydrostatic_mountain")
_has_mean_wind = case_is("gravity_waves", "hydrostatic_mountain")


def _is_multilayer_by_number(translation: Translation) -> bool:
    return is_multilayer(translation) and not translation["test_case"]


# fmt: off
TABLE = (
    # Equations, and the case
    EQNSET("lincompressible lhelmholtz lale", bool, False,
           accept_only(False, "our ocean runs from our own namelists alone")),
    INPUT("locean lsalinity", bool, False, accept_only(False, "our ocean runs from our own namelists alone")),
    EQNSET("lpassive_advection is_swe_layers", bool, False, accept_only(False, "no case of that kind is translated")),
    EQNSET("equations", str, None,
           accept_only("euler", "shallow water is translated only with is_mlswe=T"), is_atmosphere),
    EQNSET("equations", str, None,
           accept_only("shallow", "the case is one of multilayer shallow water"), is_multilayer),
    INPUT("test_case", str, None, _select_case(MULTILAYER_CASES_BY_NAME)),
    INPUT("icase", int, None, _select_case(MULTILAYER_CASES_BY_NUMBER), _is_multilayer_by_number, required=True),
    INPUT("icase", int, None, _select_case(ATMOSPHERE_CASES), is_atmosphere, required=True),
    EQNSET("eqn_set", str, "set2nc", by_value(EQUATION_SETS), is_atmosphere),
    INPUT("is_mlswe_linear", bool, False,
          if_enabled(assigns({"physics.equations": "linear_shallow_water"})), is_multilayer),
    INPUT("lgravity", bool, True, by_value({True: ACCEPT, False: assigns({"physics.gravity": 0.0})})),
    GRIDNL("nlayers", int, 1, limits={"minimum": 1, "maximum": 1000}),

    # The mesh
    GRIDNL("lread_external_grid lread_bc", bool, False,
           accept_only(False, "a mesh.file is named in our own namelists")),
    GRIDNL("geometry_type", str, "cube", cases.check_geometry),
    GRIDNL("xdims", NUMBERS, None, domain.translate_extent, varies_along("x"), required=True, limits=PAIR),
    GRIDNL("ydims", NUMBERS, None, domain.translate_extent, varies_along("y"), required=True, limits=PAIR),
    GRIDNL("ztop", float, None, domain.translate_extent, varies_along("z"), required=True),
    GRIDNL("zbottom", float, 0.0),
    GRIDNL("nelx nely nelz nel_root_h nel_root_v", int, limits=NON_NEGATIVE),
    GRIDNL("refinement_levels_h", int, 0, domain.translate_element_counts, limits=LEVEL_RANGE),
    GRIDNL("refinement_levels_v", int, 0, limits=LEVEL_RANGE),
    GRIDNL("lp4est lp6est", bool, False),
    GRIDNL("nopx", int, None, copy_to("mesh.degree"), required=True),
    GRIDNL("nopy", int, None,
           copy_to("mesh.degree"), lambda translation: active_axes(translation) != "xz", required=True),
    GRIDNL("nopz", int, None, copy_to("mesh.degree"), varies_along("z"), required=True),
    GRIDNL("lxstretch lystretch lzstretch", bool, False, accept_only(False, "our mesh.stretch follows another law")),

    # Time
    INPUT("time_initial", float, 0.0, accept_only(0, "NUMA's restart files are not read, and ours are by --restart")),
    INPUT("dt", float, None, numerics.translate_time_step, required=True, limits=POSITIVE),
    INPUT("time_final", float, None, numerics.translate_end_time, required=True, limits=NON_NEGATIVE),
    INPUT("time_restart", float, None, numerics.translate_output_interval, limits=NON_NEGATIVE),
    INPUT("time_scale", float, 1.0, limits=POSITIVE),
    INPUT("ladapt_timestep", bool, False),
    INPUT("dt_safety_factor", float, 0.5),
    INPUT("dump_data", bool, True),
    INPUT("iprint_diagnostics", int, None, copy_to("output.diagnostics_steps")),
    INPUT("ti_method", str, None, by_value(SCHEMES), is_atmosphere, required=True),
    INPUT("kstages", int),
    INPUT("delta solver_tol", float),
    INPUT("si_method si_dimension out_type", str),

    # Boundaries
    GRIDNL("x_boundary", CODES, (4, 4), domain.translate_boundaries, limits={"lengths": (1, 2)}),
    GRIDNL("y_boundary z_boundary", CODES, (4, 4), limits={"lengths": (1, 2)}),
    GRIDNL("x_periodic y_periodic z_periodic", int, 0),
    GRIDNL("sponge_type", str, "no_sponge"),
    GRIDNL("bc_xscale bc_yscale bc_zscale", float),
    GRIDNL("sponge_top_coe sponge_lateralx_coe sponge_lateraly_coe", float, -1.0),
    GRIDNL(" ".join(f"ldirichlet_{side}" for side in ("all", "top", "bottom", "east", "west", "north", "south")),
           bool, False, accept_only(False, "we have no Dirichlet conditions on walls")),

    # Space and stabilization
    INPUT("space_method", str, None, by_value(SPACES), is_atmosphere, required=True),
    INPUT("form_method", str, "strong", by_value(FORMS), is_atmosphere),
    INPUT("dg_integ_exact", bool, None, by_value(QUADRATURES), is_multilayer),
    INPUT("ifilter", int, 0, numerics.translate_filter),
    INPUT("filter_mux filter_muy filter_muz", float, 0.0),
    INPUT("filter_weight_type filter_basis_type limiter_type", str),
    INPUT("llimit", bool, False, if_enabled(by_value_of("limiter_type", LIMITERS))),
    INPUT("lsmag", bool, False, if_enabled(numerics.selects_closure("smagorinsky", "runs as our closure"))),
    INPUT("cs_in", float, 0.14, copy_to("method.smagorinsky"), lambda translation: translation["lsmag"]),
    INPUT("lnazarov", bool, False, if_enabled(numerics.selects_closure("dynamic", "runs with our constants"))),
    INPUT("lvms", bool, False, if_enabled(numerics.selects_closure("vms", "runs with our constants"))),
    INPUT("lshock_cpt", bool, False, by_value(SHOCK_CAPTURING), lambda translation: translation["lvms"]),
    INPUT("lshock_cpt", bool, False,
          accept_only(False, "it comes only with lvms=T"), lambda translation: not translation["lvms"]),
    INPUT("llav lles", bool, False, accept_only(False, "our closures are lsmag, lnazarov and lvms")),

    # Viscosity
    INPUT("visc visc2 visc4", float, 0.0, if_enabled(numerics.translate_viscosity), limits=NON_NEGATIVE),
    INPUT("nlaplacian", int, 0),
    INPUT("viscx viscy viscz", float, 0.0, accept_only(0, "our viscosity is the same in all directions")),
    INPUT("lvisc_anisotropic", bool, False, accept_only(False, "our viscosity is the same in all directions")),
    INPUT("diff_t", float, None, numerics.check_diffusivity, is_atmosphere),

    # The atmosphere
    INPUT("thetac_in", float, 0.0, copy_unless_zero("case.amplitude"),
          lambda translation: is_atmosphere(translation) and not _is_ridge_case(translation)),
    INPUT("xc_pert_in yc_pert_in zc_pert_in", float, None,
          if_axis_active(cases.translate_bubble_centre), _is_bubble_case),
    INPUT("xradius_pert_in yradius_pert_in zradius_pert_in", float, None,
          if_axis_active(cases.translate_bubble_radius), _is_bubble_case),
    INPUT("steepness_pert_in", int, 0, accept_only(0, "our bubble is a cosine"), _is_bubble_case),
    INPUT("thetac2_in thetac3_in thetac4_in", float, 0.0, accept_only(0, "our cases have one bubble"), is_atmosphere),
    INPUT("uvelo_uniform", float, 0.0, copy_unless_zero("case.wind"), _has_mean_wind),
    INPUT("uvelo_uniform", float, 0.0,
          accept_only(0, "this case starts at rest"), lambda translation: not _has_mean_wind(translation)),
    INPUT("vvelo_uniform wvelo_uniform", float, 0.0, accept_only(0, "no case has such a wind")),
    GRIDNL("lmountain", bool, False, if_enabled(cases.translate_ridge)),
    GRIDNL("mount_type", str),
    GRIDNL("mount_xc mount_hm", float, 0.0),
    GRIDNL("mount_ac", float, 1.0),
    GRIDNL("zgrid_type", str, "sigma",
           by_value({"sigma": ACCEPT, "sleve": cases.translate_sleve}), _is_ridge_case),
    GRIDNL("sleve_s1 sleve_s2", float, 1000.0),
    INPUT("lread_sound", bool, False, if_enabled(cases.translate_sounding)),
    INPUT("sounding_file", Path),
    INPUT("lkessler", bool, False, if_enabled(numerics.translate_kessler)),
    INPUT("lrain", bool, True),
    INPUT("lmoist_forcing", bool, True, accept_only(True, "moisture always feeds back on the dynamics here"),
          lambda translation: translation["lkessler"]),

    # Multilayer shallow water
    INPUT("f0", float, 0.0, cases.translate_coriolis, is_multilayer),
    INPUT("beta", float, 0.0, copy_to("physics.beta"), is_multilayer),
    INPUT("f0 beta", float, 0.0, accept_only(0, "it is a key of the layered cases"), is_atmosphere),
    INPUT("method_visc", int, 0, if_enabled(numerics.translate_layer_viscosity), is_multilayer, limits=NON_NEGATIVE),
    INPUT("botfr", int, 0,
          by_value({0: ACCEPT, 1: numerics.translate_linear_drag}, "our drag on layers is linear"), is_multilayer),
    INPUT("visc_mlswe cd_mlswe", float, 0.0),
    INPUT("ad_mlswe", float, 0.0, accept_only(0, "we have no friction between layers"), is_multilayer),
    INPUT("cms_coefficient", float, 0.0, if_enabled(copy_to("physics.manning")), is_multilayer),

    # Refinement
    GRIDNL("is_non_conforming_flg", int, 0,
           by_value({0: ACCEPT, **dict.fromkeys((1, 2, 3, 4), domain.translate_refinement)})),
    GRIDNL("max_mesh_lvl", int, 0, limits=LEVEL_RANGE),
    GRIDNL("xlim_min xlim_max ylim_min ylim_max zlim_min zlim_max", float, 0.0),
    GRIDNL("nc_box_invert amr_mark_max_min amr_mark_threshold", bool, False),
    GRIDNL("amr_mark_modes", bool, True),
    GRIDNL("amr_mark_random", bool, False, accept_only(False, "we mark nothing at random")),
    GRIDNL("amr_indicator_variables", CODES, (1,)),
    GRIDNL("amr_threshold_lim", NUMBERS),
    INPUT("time_dynamic_amr", float, 0.0, limits=NON_NEGATIVE),

    # This comes last, to switch off what no row above has switched on.
    EQNSET("is_mlswe", bool, False, cases.disable_case_defaults),

    # These have no effect. They control how NUMA partitions, solves and writes, or what is refused or replaced above.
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
    INPUT(" ".join(f"lout_{name}" for name in OUTPUT_SWITCHES.split()), WORDS),
)
# fmt: on
