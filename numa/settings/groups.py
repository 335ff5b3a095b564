"""The namelist's groups. A case may replace any default, and declares the group `&case` itself."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from numa.physics import constants
from numa.settings.declaration import setting

CLOSURES = "vms", "dynamic", "smagorinsky"


@dataclass(frozen=True)
class Run:
    case: str = setting("", "the case, which supplies defaults for every other key; or your own, as a .py file")
    end_time: float = setting(0.0, "when the run ends", "s", least=0, resumable=True)
    max_steps: int | None = setting(None, "stop once this many steps are taken in all", least=0, resumable=True)
    wall_time: float | None = setting(
        None, "checkpoint and stop before this much real time has passed", "s", above=0, resumable=True
    )
    output_dir: Path | None = setting(
        None, "the output folder; by default output/NAME in the working folder, for NAME.nml", resumable=True
    )


def _extent(axis: str) -> Any:
    return setting((0.0, 1.0), f"the box's low and high {axis}", "m", least=-1e12, most=1e12, lengths=(2,))


@dataclass(frozen=True)
class Mesh:
    elements: tuple[int, ...] = setting(
        (8, 8),
        "along x,z or x,y,z for air and the ocean, and x,y or x alone for shallow water; on a sphere along a cube's "
        "edge, then upward",
        least=1,
        most=2**30,
        lengths=(1, 2, 3),
    )
    degree: int = setting(
        4, "polynomial degree; of compatible elements, that of the mass, which may be 0", least=0, most=12
    )
    x: tuple[float, ...] | None = _extent("x")
    y: tuple[float, ...] | None = _extent("y")
    z: tuple[float, ...] | None = _extent("z")
    periodic: tuple[Literal["x", "y", "z"], ...] = setting((), "the box's periodic directions")
    stretch: tuple[float, ...] | None = setting(
        None,
        "the last element's width over the first's, per direction or for the last alone",
        least=1e-6,
        most=1e6,
        lengths=(1, 2, 3),
    )
    coordinate: Literal["gal_chen", "sleve"] = setting(
        "gal_chen", "whether levels flatten linearly above terrain, or faster, and small hills fastest"
    )
    decay: tuple[float, ...] | None = setting(
        None,
        "for sleve, the heights over which large and small hills fade; by default 0.6 and 0.15 of the depth",
        "m",
        above=0,
        lengths=(2,),
    )
    file: Path | None = setting(None, "a Gmsh or Abaqus mesh, in place of the box")
    scale: float = setting(1.0, "metres per unit of the file's coordinates", least=1e-12, most=1e12)


@dataclass(frozen=True)
class Method:
    space: Literal["dg", "cg", "hdg", "compatible"] = setting(
        "dg", "discontinuous or continuous Galerkin, or compatible elements; hybridisable for the ocean or one tracer"
    )
    family: Literal["lagrange", "bernstein", "spectral", "differences"] = setting(
        "lagrange", "of compatible elements: Q-minus in two bases, mimetic spectral, or mimetic Galerkin differences"
    )
    form: Literal["weak", "strong", "split"] = setting("weak", "the volume term; split preserves kinetic energy")
    flux: Literal["lmars", "rusanov", "hllc"] = setting("lmars", "for air lmars (low Mach) or rusanov; for water hllc")
    quadrature: Literal["lobatto", "exact"] = setting(
        "lobatto", "at the nodes, or over-integrated: not for CG, and the default of compatible elements"
    )
    stabilization: Literal["none", "filter", "subcell", "vms", "dynamic", "smagorinsky", "upwind"] = setting(
        "none",
        "the Boyd-Vandeven filter after each step; finite volumes at bores and shores (DG only); the variational "
        "multiscale method (CG only); a viscosity that follows the residual or the strain; or, for compatible "
        "elements, upwinding of potential vorticity and of what is carried",
    )
    filter_strength: float = setting(0.05, "the share of the highest mode removed each step", least=0, most=1)
    filter_order: int = setting(12, "the filter's order", least=1, most=1000)
    filter_upward: bool = setting(True, "whether air is filtered vertically too, which upsets layers many km thick")
    capturing: float = setting(0.1, "the strength of vms's discontinuity capturing; 0 turns it off", least=0, most=1e3)
    smagorinsky: float = setting(0.18, "Smagorinsky's constant, on the mean spacing of nodes", above=0, most=10)
    limiter: Literal["none", "positive", "bounds"] = setting(
        "none",
        "positive keeps the fluid and its tracers from going negative, and is the default in moist air; bounds keeps "
        "tracers within their first range",
    )
    limit_by: Literal["shrinking", "rescaling"] | None = setting(
        None,
        "how a tracer is limited: as by Zhang and Shu, DG's default; or by clipping and then rescaling each element to "
        "its mass, which mixes less and is CG's default",
    )
    penalty: float = setting(
        4.0,
        "in the ocean, the speed at which divergence and jumps of the normal velocity are damped, over the waves'",
        least=1,
        most=1e4,
    )

    @property
    def closure(self) -> bool:
        return self.stabilization in CLOSURES

    @property
    def keeps_bounds(self) -> bool:
        return self.limiter != "none" or self.stabilization == "subcell"


@dataclass(frozen=True)
class Time:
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
        "Runge-Kutta, whose last digit is its order; by default ssprk104 for DG, lsrk54 for CG, and with a "
        "limiter ssprk104, or ssprk43 for water and subcells; with implicit terms ark3, but ars343 for vertical DG "
        "and ark2 for unfiltered CG; ars222 is the ocean's alone; compatible elements take semi_implicit, or "
        "conserving, which keeps the energy",
        resumable=True,
    )
    dt: float | None = setting(None, "a fixed step, shortened to land on outputs", "s", least=1e-30, resumable=True)
    cfl: float | None = setting(0.9, "without dt, the step as a share of the stability limit", above=0, resumable=True)
    implicit: Literal["none", "vertical", "schur", "full"] = setting(
        "none", "whether fast waves are implicit upward, or in all directions with or without elimination"
    )
    mixing: Literal["stage", "step"] = setting(
        "stage",
        "how often the flux of viscosity or a closure is found; once a step is quicker, but of first order in it",
        resumable=True,
    )
    tolerance: float | None = setting(
        None,
        "for schur and full, the share of the residual that may remain; by default it follows the step; it is "
        "1e-6 in the ocean, 0.05 for semi_implicit and 1e-13 for conserving",
        least=1e-15,
        most=0.5,
        resumable=True,
    )
    max_iterations: int = setting(2000, "of one solve, before the run stops", least=1, resumable=True)


@dataclass(frozen=True)
class Amr:
    max_level: int = setting(0, "how many times an element may be halved; 0 turns adaptation off", least=0, most=60)
    indicator: Literal["gradient", "threshold", "kelly", "modal", "function", "learned", "none"] = setting(
        "gradient", "what calls for refinement; none leaves only the regions", resumable=True
    )
    field: str | None = setting(None, "what the indicator looks at; by default the case's own", resumable=True)
    background: float = setting(0.0, "a value that is first taken from the field", resumable=True)
    threshold: float | None = setting(None, "refine above this, in the field's units", least=1e-100, resumable=True)
    fraction: float | None = setting(
        None, "or above this share of the field's range; by default the indicator's own", above=0, resumable=True
    )
    hysteresis: float = setting(0.5, "coarsen under this share of the threshold", above=0, most=1, resumable=True)
    script: Path | None = setting(None, "a Python file that defines indicator(points, fields, time)", resumable=True)
    dynamic: bool = setting(True, "whether the mesh goes on changing after it fits the initial state", resumable=True)
    interval: float | None = setting(None, "between adaptations", "s", above=0, resumable=True)
    steps: int = setting(40, "between adaptations, in place of the interval", least=1, resumable=True)
    speed: float | None = setting(
        None,
        "of what is followed, which sizes the buffer; by default the fluid's or its waves'",
        "m/s",
        least=0,
        most=1e9,
        resumable=True,
    )
    regions: tuple[float, ...] = setting(
        (), "boxes that stay refined: for each, the low and high end along each axis", least=-1e12, most=1e12
    )
    region_levels: tuple[int, ...] = setting((), "the least level in each region; by default max_level", least=0)
    budget: int | None = setting(
        None,
        "the most elements, spent where the indicator is greatest; also named max_elements",
        least=1,
        most=2**53,
        resumable=True,
    )
    policy: Path | None = setting(None, "for learned, a file from `numa train` in place of ours", resumable=True)


@dataclass(frozen=True)
class Output:
    interval: float | None = setting(None, "between snapshots, besides start and end", "s", above=0, resumable=True)
    checkpoint_interval: float | None = setting(
        None, "between checkpoints, besides the end", "s", above=0, resumable=True
    )
    diagnostics_steps: int = setting(100, "steps between diagnostics, besides each snapshot", least=1, resumable=True)
    gauges: tuple[float, ...] = setting((), "coordinates at which to record every field, point after point")
    gauge_interval: float | None = setting(
        None, "between gauge records; by default they go with the diagnostics", "s", above=0, resumable=True
    )
    arrival_height: float = setting(0.01, "the rise or fall of water that sets arrival_time", "m", above=0)


@dataclass(frozen=True)
class Physics:
    equations: Literal[
        "potential_temperature",
        "total_energy",
        "shallow_water",
        "thermal_shallow_water",
        "linear_shallow_water",
        "transport",
        "boussinesq",
    ] = setting("potential_temperature", "for air, the thermodynamic variable of the Euler equations")
    gravity: float = setting(constants.GRAVITY, "gravity; in air, down the last coordinate", "m/s2", least=0)
    coriolis: float = setting(0.0, "the Coriolis parameter f on a plane; a slice of air then carries v too", "1/s")
    beta: float = setting(0.0, "df/dy on a plane, about the middle of the domain", "1/(m s)")
    rotation: float = setting(constants.EARTH_ROTATION, "of the sphere", "1/s")
    radius: float = setting(constants.EARTH_RADIUS, "of the sphere", "m", least=1e-6, most=1e12)
    small_planet: float = setting(
        1.0, "divides the radius, and multiplies the rotation and the forcing's rates", least=1e-3, most=1e6
    )
    atmosphere: Literal["shallow", "deep"] = setting(
        "shallow", "deep lets gravity weaken and columns widen with height, and keeps the whole Coriolis force"
    )
    forcing: Literal["none", "held_suarez"] = setting("none", "of air on the sphere")
    microphysics: Literal["none", "adjustment", "kessler"] = setting(
        "none", "dry air; cloud by saturation adjustment; or that with Kessler's warm rain"
    )
    viscosity: float = setting(0.0, "diffusivity of momentum, and in air of heat and tracers", "m2/s", least=0)
    hyperviscosity: float = setting(0.0, "their fourth-order diffusivity", "m4/s", least=0)
    no_slip: tuple[str, ...] = setting((), "the names of the no-slip walls, or all; other walls are free-slip")
    open: tuple[str, ...] = setting((), "the names of the boundaries through which waves leave, or all")
    open_speed: float | None = setting(
        None,
        "of the waves in air that leave best: by default sound; about 30 for a storm's gravity waves",
        "m/s",
        least=1,
    )
    sponge_top: float = setting(0.0, "the thickness of a layer that absorbs waves under the top", "m", least=0)
    sponge_sides: float = setting(0.0, "and of one inside each side", "m", least=0)
    sponge_rate: float = setting(0.03, "the sponges' rate of damping where they end", "1/s", above=0, most=1e6)
    manning: float = setting(0.0, "Manning's roughness of the bed", "s/m^(1/3)", least=0, most=1)
    drag: float = setting(0.0, "the rate of linear drag on water", "1/s", least=0)
    wind_stress: tuple[float, ...] = setting((0.0, 0.0), "on water, along x,y or east,north", "Pa", lengths=(2,))
    dry_depth: float = setting(1e-3, "water under this depth counts as dry", "m", least=1e-12)
    interfaces: tuple[float, ...] = setting(
        (), "the heights, from the top down, at which shallow water starts in layers", "m", least=-1e12, most=1e12
    )
    reduced_gravity: tuple[float, ...] = setting((), "across each of the interfaces", "m/s2", above=0, most=1e6)
    hydrostatic: bool = setting(False, "whether the ocean's pressure is its weight alone")
    rigid_lid: bool = setting(False, "whether the ocean's surface is held level")
    equation_of_state: Literal["density", "linear", "teos10"] = setting(
        "density", "the ocean carries its density, or temperature and salinity under one of two laws"
    )
    reference_density: float = setting(1025.0, "of the ocean", "kg/m3", least=1e-3, most=1e6)
    thermal_expansion: float = setting(1.7e-4, "in the linear law, about 10 C", "1/K", above=0, most=1)
    haline_contraction: float = setting(7.6e-4, "in the linear law, about a salinity of 35", least=0, most=1)
    vertical_viscosity: float | None = setting(None, "of the ocean; by default the viscosity", "m2/s", least=0)
    diffusivity: float = setting(0.0, "of the ocean's tracers", "m2/s", least=0)
    vertical_diffusivity: float | None = setting(
        None, "of the ocean's tracers; by default the diffusivity", "m2/s", least=0
    )
    bottom_drag: float = setting(0.0, "the coefficient of the ocean's quadratic drag on its bed", least=0, most=1)
    tide_current: tuple[float, ...] = setting(
        (0.0, 0.0),
        "the ocean's tidal current where it is deepest, along x,y or east,north",
        "m/s",
        least=-100,
        most=100,
        lengths=(2,),
    )
    tide_period: float = setting(44714.0, "of that current, which starts from rest", "s", least=1e-6)


GLOBAL_AIR = ("physics.small_planet", "physics.atmosphere", "physics.forcing")
OF_LAYERS = "thermal_shallow_water", "linear_shallow_water"  # equations that only compatible elements have
OF_THE_OCEAN = (
    "method.penalty",
    *(f"physics.{name}" for name in ("hydrostatic", "rigid_lid", "equation_of_state", "reference_density")),
    *(f"physics.{name}" for name in ("thermal_expansion", "haline_contraction", "bottom_drag", "tide_current")),
    *(f"physics.{name}" for name in ("vertical_viscosity", "diffusivity", "vertical_diffusivity", "tide_period")),
)
NOT_OF_HDG = (
    *(f"method.{one.name}" for one in fields(Method) if one.name not in ("space", "penalty")),
    "physics.hyperviscosity",
    "time.mixing",
)
GROUPS: dict[str, type] = {group.__name__.lower(): group for group in (Run, Mesh, Method, Time, Amr, Output, Physics)}
