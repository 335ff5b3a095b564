"""The groups of the namelist, with the declaration of each key.

A case may replace any default, and declares the group `&case` itself.
"""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from numa.physics.thermodynamics import constants
from numa.settings.declaration import setting

CLOSURES = "vms", "dynamic", "smagorinsky"


@dataclass(frozen=True)
class RunSettings:
    """The group &run, which chooses the case, the length of the run and the output folder."""

    case: str = setting(
        "", "the name of a built-in case, or a .py file of your own; it supplies the defaults of every other key"
    )
    end_time: float = setting(0.0, "the simulated time at which the run ends", "s", minimum=0, resumable=True)
    max_steps: int | None = setting(
        None, "stop after this many time steps in total, including those before a restart", minimum=0, resumable=True
    )
    wall_time: float | None = setting(
        None, "write a checkpoint and stop before this much wall-clock time has passed", "s", above=0, resumable=True
    )
    output_dir: Path | None = setting(
        None, "the output folder; by default output/NAME in the working folder, for NAME.nml", resumable=True
    )
    branch_from: Path | None = setting(
        None, "another run's output folder or checkpoint, whose state and time start this run", resumable=True
    )


def _extent_setting(axis: str) -> Any:
    return setting(
        (0.0, 1.0), f"the lower and upper bounds of the box in {axis}", "m", minimum=-1e12, maximum=1e12, lengths=(2,)
    )


@dataclass(frozen=True)
class MeshSettings:
    """The group &mesh, which describes the mesh before any refinement, and the polynomial degree."""

    elements: tuple[int, ...] = setting(
        (8, 8),
        "the number of elements along x,z or x,y,z for the atmosphere and the ocean, and along x,y or x alone for "
        "shallow water; on a cubed sphere, along an edge of the cube and then in the vertical",
        minimum=1,
        maximum=2**30,
        lengths=(1, 2, 3),
    )
    degree: int = setting(
        4,
        "the polynomial degree; for compatible elements, that of the mass field, which may be 0",
        minimum=0,
        maximum=12,
    )
    x: tuple[float, ...] | None = _extent_setting("x")
    y: tuple[float, ...] | None = _extent_setting("y")
    z: tuple[float, ...] | None = _extent_setting("z")
    periodic: tuple[Literal["x", "y", "z"], ...] = setting((), "the directions in which the box is periodic")
    stretch: tuple[float, ...] | None = setting(
        None,
        "the ratio of the last element's width to the first's, for each direction or for the last direction alone",
        minimum=1e-6,
        maximum=1e6,
        lengths=(1, 2, 3),
    )
    coordinate: Literal["gal_chen", "sleve"] = setting(
        "gal_chen",
        "the terrain-following coordinate: in Gal-Chen's the levels flatten linearly with height; in SLEVE they "
        "flatten faster, and fastest over small-scale topography",
    )
    decay: tuple[float, ...] | None = setting(
        None,
        "the SLEVE decay heights of the large-scale and small-scale topography; by default 0.6 and 0.15 of the "
        "domain's depth",
        "m",
        above=0,
        lengths=(2,),
    )
    file: Path | None = setting(None, "a Gmsh or Abaqus mesh file, which replaces the box")
    scale: float = setting(
        1.0, "the number of metres in one unit of the mesh file's coordinates", minimum=1e-12, maximum=1e12
    )


@dataclass(frozen=True)
class MethodSettings:
    """The group &method, which chooses the spatial discretisation, its stabilisation and its limiter."""

    space: Literal["dg", "cg", "hdg", "compatible"] = setting(
        "dg",
        "the spatial discretisation: discontinuous Galerkin, continuous Galerkin, hybridisable DG (for the ocean or a "
        "single tracer), or compatible finite elements",
    )
    family: Literal["lagrange", "bernstein", "spectral", "differences"] = setting(
        "lagrange",
        "the family of compatible elements: Q-minus in the Lagrange or the Bernstein basis, mimetic spectral "
        "elements, or mimetic Galerkin differences",
    )
    form: Literal["weak", "strong", "split"] = setting(
        "weak", "the form of the volume term; split is flux differencing that preserves kinetic energy"
    )
    flux: Literal["lmars", "rusanov", "hllc"] = setting(
        "lmars",
        "the numerical flux: lmars (the low-Mach approximate Riemann solver) or rusanov for the atmosphere, and hllc "
        "for shallow water",
    )
    quadrature: Literal["lobatto", "exact"] = setting(
        "lobatto",
        "collocated Lobatto quadrature, or over-integration (exact), which CG does not have and which is the default "
        "for compatible elements",
    )
    stabilization: tuple[Literal["none", "filter", "subcell", "vms", "dynamic", "smagorinsky", "upwind"], ...] = (
        setting(
            ("none",),
            "the stabilisation: the Boyd-Vandeven filter after each step; subcell finite volumes at bores and "
            "shorelines (DG only); the variational multiscale method (CG only); LES with a residual-based (dynamic) or "
            "Smagorinsky eddy viscosity; or, for compatible elements, upwinding of potential vorticity and of the "
            "transported fields. The filter combines with any one closure",
        )
    )
    filter_strength: float = setting(
        0.05, "the fraction of the highest mode that the filter removes in each step", minimum=0, maximum=1
    )
    filter_order: int = setting(12, "the order of the Boyd-Vandeven filter", minimum=1, maximum=1000)
    filter_upward: bool = setting(
        True, "whether the atmosphere is also filtered vertically, which disturbs layers that are many km thick"
    )
    capturing: float = setting(
        0.1, "the coefficient of discontinuity capturing in vms; 0 turns it off", minimum=0, maximum=1e3
    )
    smagorinsky: float = setting(
        0.18, "the Smagorinsky constant, with the mean node spacing as the filter width", above=0, maximum=10
    )
    limiter: Literal["none", "positive", "bounds"] = setting(
        "none",
        "positive preserves the positivity of density or depth and of tracers, and is the default in a moist "
        "atmosphere; bounds also keeps tracers within their initial range",
    )
    limit_by: Literal["shrinking", "rescaling"] | None = setting(
        None,
        "how tracers are limited: shrinking is the Zhang-Shu limiter, DG's default; rescaling clips and then restores "
        "each element's mass, which is less diffusive and is CG's default",
        aliases={"zhang_shu": "shrinking"},
    )
    penalty: float = setting(
        4.0,
        "in the ocean, the penalty on divergence and on jumps of the normal velocity, as a multiple of the wave speed",
        minimum=1,
        maximum=1e4,
    )

    @property
    def subgrid_closure(self) -> str | None:
        """The subgrid closure among the stabilisations, if any: VMS, or the dynamic or Smagorinsky LES model."""
        return next((name for name in self.stabilization if name in CLOSURES), None)

    @property
    def preserves_bounds(self) -> bool:
        """Whether a limiter or the subcell scheme is in use, so that the time step must preserve positivity."""
        return self.limiter != "none" or "subcell" in self.stabilization


@dataclass(frozen=True)
class TimeSettings:
    """The group &time, which chooses the time integrator, the time step and the implicit solver."""

    scheme: (
        Literal[
            "lsrk54",
            "lsrk33",
            "ssprk33",
            "ssprk43",
            "ssprk104",
            "ark2",
            "ark3",
            "ark4",
            "ars222",
            "ars232",
            "ars343",
            "semi_implicit",
            "conserving",
        ]
        | None
    ) = setting(
        None,
        "the time integrator; the last digit of an explicit Runge-Kutta or IMEX (ark, ars) scheme is its order. The "
        "default is ssprk104 for DG and lsrk54 for CG; with a limiter it is ssprk104, or ssprk43 for shallow water "
        "and subcells; with implicit terms it is ark3, but ars343 for HEVI with DG and ark2 for unfiltered CG. ars222 "
        "is for the ocean only. Compatible elements use semi_implicit, or conserving, which conserves energy",
        resumable=True,
    )
    dt: float | None = setting(
        None, "a fixed time step, which is shortened to land on output times", "s", minimum=1e-30, resumable=True
    )
    cfl: float | None = setting(
        0.9, "the time step as a fraction of the stability limit, if dt is not set", above=0, resumable=True
    )
    implicit: Literal["none", "vertical", "schur", "full"] = setting(
        "none",
        "the IMEX treatment of fast waves: vertical is HEVI (horizontally explicit, vertically implicit); schur and "
        "full are implicit in all directions, and solve the Schur complement or the full system",
        aliases={"hevi": "vertical"},
    )
    mixing: Literal["stage", "step"] = setting(
        "stage",
        "whether the viscous and subgrid fluxes are evaluated at every stage or once per step, which is faster but "
        "makes them first-order accurate in time",
        resumable=True,
    )
    tolerance: float | None = setting(
        None,
        "the relative residual at which an iterative solve stops; for schur and full the default depends on the time "
        "step, and it is 1e-6 in the ocean, 0.05 for semi_implicit and 1e-13 for conserving",
        minimum=1e-15,
        maximum=0.5,
        resumable=True,
    )
    max_iterations: int = setting(
        2000, "the maximum number of iterations of one solve; the run stops if it needs more", minimum=1, resumable=True
    )


@dataclass(frozen=True)
class AmrSettings:
    """The group &amr, which controls adaptive mesh refinement."""

    max_level: int = setting(
        0,
        "the maximum refinement level, or number of times that an element may be halved; 0 turns adaptation off",
        minimum=0,
        maximum=60,
    )
    indicator: Literal["gradient", "threshold", "kelly", "modal", "function", "learned", "none"] = setting(
        "gradient", "the refinement indicator; none refines only the regions", resumable=True
    )
    field: str | None = setting(
        None, "the field to which the indicator is applied; by default the case chooses it", resumable=True
    )
    background: float = setting(
        0.0, "a value that is subtracted from the field before the indicator is applied", resumable=True
    )
    threshold: float | None = setting(
        None, "refine where the indicator exceeds this value, in the field's units", minimum=1e-100, resumable=True
    )
    fraction: float | None = setting(
        None,
        "without a threshold, refine where the indicator exceeds this fraction of the field's range; the default "
        "depends on the indicator",
        above=0,
        resumable=True,
    )
    hysteresis: float = setting(
        0.5, "coarsen where the indicator is under this fraction of the threshold", above=0, maximum=1, resumable=True
    )
    script: Path | None = setting(None, "a Python file that defines indicator(points, fields, time)", resumable=True)
    dynamic: bool = setting(
        True, "whether the mesh goes on adapting after it has been fitted to the initial state", resumable=True
    )
    interval: float | None = setting(None, "the time between adaptations", "s", above=0, resumable=True)
    steps: int = setting(
        40, "the number of time steps between adaptations, as an alternative to the interval", minimum=1, resumable=True
    )
    speed: float | None = setting(
        None,
        "the speed of the tracked feature, which sets the width of the buffer of refined elements; by default that of "
        "the flow or of its waves",
        "m/s",
        minimum=0,
        maximum=1e9,
        resumable=True,
    )
    regions: tuple[float, ...] = setting(
        (),
        "boxes that stay refined, each given by its lower and upper bound along each axis",
        minimum=-1e12,
        maximum=1e12,
    )
    region_levels: tuple[int, ...] = setting(
        (), "the minimum refinement level in each region; by default max_level", minimum=0
    )
    budget: int | None = setting(
        None,
        "the maximum number of elements, which go where the indicator is greatest; also named max_elements",
        minimum=1,
        maximum=2**53,
        resumable=True,
    )
    policy: Path | None = setting(
        None,
        "for the learned indicator, a policy file from `numa train` that replaces the built-in one",
        resumable=True,
    )


@dataclass(frozen=True)
class OutputSettings:
    """The group &output, which schedules snapshots, checkpoints, diagnostics and gauges."""

    interval: float | None = setting(
        None,
        "the time between snapshots, which are also written at the start and the end",
        "s",
        above=0,
        resumable=True,
    )
    checkpoint_interval: float | None = setting(
        None, "the time between checkpoints for restarts; one is also written at the end", "s", above=0, resumable=True
    )
    diagnostics_steps: int = setting(
        100,
        "the number of time steps between diagnostics, which are also recorded with each snapshot",
        minimum=1,
        resumable=True,
    )
    gauges: tuple[float, ...] = setting(
        (), "the coordinates of the gauges, one point after another, at which every field is recorded"
    )
    gauge_interval: float | None = setting(
        None,
        "the time between gauge records; by default they are taken with the diagnostics",
        "s",
        above=0,
        resumable=True,
    )
    arrival_height: float = setting(
        0.01, "the rise or fall of the water surface that defines arrival_time", "m", above=0
    )


@dataclass(frozen=True)
class PhysicsSettings:
    """The group &physics, which chooses the equations, their parameters and the boundary conditions."""

    equations: Literal[
        "potential_temperature",
        "total_energy",
        "shallow_water",
        "thermal_shallow_water",
        "linear_shallow_water",
        "transport",
        "boussinesq",
    ] = setting(
        "potential_temperature",
        "the equation set; for the atmosphere, the thermodynamic variable of the Euler equations",
    )
    gravity: float = setting(
        constants.GRAVITY,
        "the gravitational acceleration; in the atmosphere it acts down the last coordinate",
        "m/s2",
        minimum=0,
    )
    coriolis: float = setting(
        0.0, "the Coriolis parameter f on a plane; an x-z slice of the atmosphere then also carries v", "1/s"
    )
    beta: float = setting(0.0, "df/dy on a beta plane, which is centred on the middle of the domain", "1/(m s)")
    rotation: float = setting(constants.EARTH_ROTATION, "the rotation rate of the sphere", "1/s")
    radius: float = setting(constants.EARTH_RADIUS, "the radius of the sphere", "m", minimum=1e-6, maximum=1e12)
    small_planet: float = setting(
        1.0,
        "the small-planet factor, which divides the radius and multiplies the rotation rate and the forcing's rates",
        minimum=1e-3,
        maximum=1e6,
    )
    atmosphere: Literal["shallow", "deep"] = setting(
        "shallow",
        "the shallow-atmosphere approximation, or a deep atmosphere, in which gravity weakens and columns widen with "
        "height, and the full Coriolis force acts",
    )
    processes: tuple[Path, ...] = setting((), "Python or Cython files that define further processes, in their order")
    forcing: Literal["none", "held_suarez"] = setting("none", "the idealised forcing of the atmosphere on the sphere")
    microphysics: Literal["none", "adjustment", "kessler"] = setting(
        "none",
        "none is a dry atmosphere; adjustment forms cloud by saturation adjustment; kessler adds Kessler's warm rain",
    )
    viscosity: float = setting(
        0.0,
        "the kinematic viscosity, which in the atmosphere is also the diffusivity of heat and tracers",
        "m2/s",
        minimum=0,
    )
    hyperviscosity: float = setting(
        0.0, "the coefficient of fourth-order diffusion of the same quantities as viscosity", "m4/s", minimum=0
    )
    no_slip: tuple[str, ...] = setting((), "the names of the no-slip walls, or all; other walls are free-slip")
    open: tuple[str, ...] = setting((), "the names of the open (radiating) boundaries, or all")
    open_speed: float | None = setting(
        None,
        "the phase speed of the atmospheric waves that open boundaries radiate best; by default the speed of sound; "
        "about 30 suits a storm's gravity waves",
        "m/s",
        minimum=1,
    )
    sponge_top: float = setting(
        0.0, "the thickness of the Rayleigh damping (sponge) layer under the top", "m", minimum=0
    )
    sponge_sides: float = setting(
        0.0, "the thickness of the Rayleigh damping (sponge) layer inside each side", "m", minimum=0
    )
    sponge_rate: float = setting(
        0.03, "the Rayleigh damping rate at the outer edge of a sponge layer", "1/s", above=0, maximum=1e6
    )
    manning: float = setting(0.0, "Manning's roughness coefficient of the bed", "s/m^(1/3)", minimum=0, maximum=1)
    drag: float = setting(0.0, "the coefficient of linear drag on water", "1/s", minimum=0)
    wind_stress: tuple[float, ...] = setting(
        (0.0, 0.0), "the wind stress on the water surface, along x,y or east,north", "Pa", lengths=(2,)
    )
    dry_depth: float = setting(
        1e-3, "the wetting and drying threshold: shallower water counts as dry", "m", minimum=1e-12
    )
    interfaces: tuple[float, ...] = setting(
        (),
        "the initial heights of the interfaces of multilayer shallow water, from the top down",
        "m",
        minimum=-1e12,
        maximum=1e12,
    )
    reduced_gravity: tuple[float, ...] = setting(
        (), "the reduced gravity across each interface", "m/s2", above=0, maximum=1e6
    )
    hydrostatic: bool = setting(False, "whether the ocean makes the hydrostatic approximation")
    rigid_lid: bool = setting(False, "whether the ocean has a rigid lid in place of a free surface")
    equation_of_state: Literal["density", "linear", "teos10"] = setting(
        "density",
        "the ocean carries either its density, or temperature and salinity with a linear or the TEOS-10 equation of "
        "state",
    )
    reference_density: float = setting(
        1025.0, "the Boussinesq reference density of the ocean", "kg/m3", minimum=1e-3, maximum=1e6
    )
    thermal_expansion: float = setting(
        1.7e-4,
        "the thermal expansion coefficient of the linear equation of state, about 10 C",
        "1/K",
        above=0,
        maximum=1,
    )
    haline_contraction: float = setting(
        7.6e-4,
        "the haline contraction coefficient of the linear equation of state, about a salinity of 35",
        minimum=0,
        maximum=1,
    )
    vertical_viscosity: float | None = setting(
        None, "the ocean's vertical viscosity; by default equal to viscosity", "m2/s", minimum=0
    )
    diffusivity: float = setting(0.0, "the diffusivity of the ocean's tracers", "m2/s", minimum=0)
    vertical_diffusivity: float | None = setting(
        None, "the vertical diffusivity of the ocean's tracers; by default equal to diffusivity", "m2/s", minimum=0
    )
    bottom_drag: float = setting(
        0.0, "the coefficient of quadratic drag on the ground or the ocean's bed", minimum=0, maximum=1
    )
    tide_current: tuple[float, ...] = setting(
        (0.0, 0.0),
        "the amplitude of the ocean's tidal current where the water is deepest, along x,y or east,north",
        "m/s",
        minimum=-100,
        maximum=100,
        lengths=(2,),
    )
    tide_period: float = setting(44714.0, "the period of the tidal current, which starts from rest", "s", minimum=1e-6)


@dataclass(frozen=True)
class SettingGroups:
    """The groups that every case has."""

    run: RunSettings
    mesh: MeshSettings
    method: MethodSettings
    time: TimeSettings
    amr: AmrSettings
    output: OutputSettings
    physics: PhysicsSettings


KEY_ALIASES = {"amr.max_elements": "amr.budget", "case.topography": "case.relief"}
GROUPS: dict[str, Any] = {field.name: field.type for field in fields(SettingGroups)}


def default_groups(**given: Any) -> SettingGroups:
    """Return the `given` groups, with all others at their declared defaults."""
    return SettingGroups(**{name: given.get(name) or kind() for name, kind in GROUPS.items()})
