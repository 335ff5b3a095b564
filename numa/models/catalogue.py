"""The models, each with the keys, the methods and the values that it accepts. Any other key is refused."""

from numa.models.atmosphere.processes import Sponge, SurfaceDrag, WarmRain
from numa.models.shallow_water.processes import BottomFriction, WindStress
from numa.models.solvers.compatible import COMPATIBLE_SOLVER
from numa.models.solvers.hdg import HDG_TRACER_SOLVER, OCEAN_SOLVER
from numa.models.solvers.nodal import NODAL_SOLVER
from numa.models.specification import ITERATION_KEYS, PROCESS_FEATURES, MethodSpec, ModelSpec
from numa.settings.declaration import keys

_NODAL_ATMOSPHERE = MethodSpec(
    NODAL_SOLVER,
    ITERATION_KEYS | keys("method", "flux filter_upward") | Sponge.setting_keys | SurfaceDrag.setting_keys,
    {"physics.equations": ("potential_temperature", "total_energy"), "method.flux": ("lmars", "rusanov")},
    PROCESS_FEATURES,
)
_HYDROSTATIC_ATMOSPHERE = MethodSpec(
    COMPATIBLE_SOLVER,
    choices={
        "physics.equations": ("potential_temperature",),
        "physics.atmosphere": ("shallow",),
        "physics.forcing": ("none",),
        "physics.microphysics": ("none",),
        "physics.open_speed": (None,),
        "physics.sponge_sides": (0,),
    },
    process_features=("species", "columns"),
)
ATMOSPHERE = ModelSpec(
    "atmosphere",
    keys("mesh", "z coordinate decay") | keys("physics", "equations gravity no_slip") | WarmRain.setting_keys,
    {"dg": _NODAL_ATMOSPHERE, "cg": _NODAL_ATMOSPHERE, "compatible": _HYDROSTATIC_ATMOSPHERE},
)

_NODAL_SHALLOW_WATER = MethodSpec(
    NODAL_SOLVER,
    ITERATION_KEYS | keys("method", "flux") | keys("physics", "dry_depth") | keys("output", "arrival_height"),
    {"physics.equations": ("shallow_water",), "method.flux": ("hllc",)},
    ("species",),
)
_LAYERED_SHALLOW_WATER = MethodSpec(
    COMPATIBLE_SOLVER,
    keys("physics", "interfaces reduced_gravity"),
    {"physics.equations": ("shallow_water", "thermal_shallow_water", "linear_shallow_water")},
    ("species",),
)
SHALLOW_WATER = ModelSpec(
    "shallow_water",
    keys("physics", "equations gravity no_slip open") | BottomFriction.setting_keys | WindStress.setting_keys,
    {"dg": _NODAL_SHALLOW_WATER, "cg": _NODAL_SHALLOW_WATER, "compatible": _LAYERED_SHALLOW_WATER},
)

OCEAN = ModelSpec(
    "ocean",
    keys("physics", "equations gravity no_slip open sponge_sides sponge_rate wind_stress bottom_drag")
    | keys("physics", "hydrostatic rigid_lid tide_current tide_period")
    | keys("physics", "equation_of_state reference_density thermal_expansion haline_contraction")
    | keys("physics", "vertical_viscosity diffusivity vertical_diffusivity"),
    {
        "hdg": MethodSpec(
            OCEAN_SOLVER, choices={"physics.equations": ("boussinesq",)}, process_features=("species", "columns")
        )
    },
    tolerated_keys=keys("physics", "interfaces reduced_gravity"),
)

_NODAL_TRANSPORT = MethodSpec(
    NODAL_SOLVER,
    choices={
        "physics.equations": ("transport",),
        "time.implicit": ("none",),
        "method.stabilization": ("none", "filter", "vms", "dynamic"),
    },
)
TRANSPORT = ModelSpec(
    "transport",
    keys("physics", "equations"),
    {
        "dg": _NODAL_TRANSPORT,
        "cg": _NODAL_TRANSPORT,
        "hdg": MethodSpec(HDG_TRACER_SOLVER, choices={"physics.equations": ("transport",)}),
    },
)

_NODAL_USER_LAW = MethodSpec(
    NODAL_SOLVER,
    choices={
        "time.implicit": ("none",),
        "method.form": ("weak", "strong"),
        "method.stabilization": ("none", "filter"),
        "method.limiter": ("none",),
    },
)
USER_LAW = ModelSpec("your own equations", keys("physics", "open"), {"dg": _NODAL_USER_LAW, "cg": _NODAL_USER_LAW})

MODEL_SPECS = ATMOSPHERE, SHALLOW_WATER, OCEAN, TRANSPORT, USER_LAW
