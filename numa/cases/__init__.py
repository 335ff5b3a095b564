"""The registry of built-in test cases. It is internal: a user selects a case by its name in `run.case`."""

from numa.cases.atmosphere.channels import BaldaufBrdar, BaroclinicChannel, MoistChannel
from numa.cases.atmosphere.exact_flows import DensityWave, IsentropicVortex
from numa.cases.atmosphere.global_flows import AcousticWave, BaroclinicWave, GlobalGravityWave, HeldSuarezClimate
from numa.cases.atmosphere.moist_convection import MoistBubble, SquallLine, Supercell
from numa.cases.atmosphere.mountains import HydrostaticMountain, NonhydrostaticMountain, ScharMountain
from numa.cases.atmosphere.thermals import DensityCurrent, GravityWaves, RisingBubble
from numa.cases.ocean.idealised import (
    InternalSeiche,
    LockExchange,
    RayleighTaylor,
    Seamount,
    SolitaryWaves,
    SurfaceSeiche,
    TaylorGreen,
)
from numa.cases.ocean.nested import NestedOcean
from numa.cases.shallow_water.inundation import Coast, Tsunami
from numa.cases.shallow_water.planar import DamBreak, Lake, SolitaryBeach, Stommel, Thacker
from numa.cases.shallow_water.spherical import Galewsky, Lauter, Williamson2, Williamson5, Williamson6
from numa.cases.shallow_water.thermal_and_layered import DoubleVortex, LayeredBump, LayeredGyre, ThermalInstability
from numa.cases.shallow_water.vortex import Vortex
from numa.cases.transport.advection import BoundaryLayer, Pulse, Ring, RotatingJump, SmoothJump
from numa.cases.transport.deformation import DeformationalFlow, SlottedCylinder
from numa.models.case import Case

_CASE_CLASSES: tuple[type[Case], ...] = (
    *(DensityCurrent, RisingBubble, GravityWaves, DensityWave, IsentropicVortex),
    *(HydrostaticMountain, NonhydrostaticMountain, ScharMountain, BaldaufBrdar, BaroclinicChannel),
    *(AcousticWave, GlobalGravityWave, BaroclinicWave, HeldSuarezClimate),
    *(SlottedCylinder, DeformationalFlow, MoistBubble, SquallLine, Supercell, MoistChannel),
    *(Pulse, Ring, SmoothJump, RotatingJump, BoundaryLayer),
    *(Tsunami, Coast, Lake, Thacker, DamBreak, SolitaryBeach, Stommel, Vortex),
    *(Williamson2, Williamson5, Williamson6, Galewsky, Lauter),
    *(DoubleVortex, ThermalInstability, LayeredGyre, LayeredBump),
    *(SurfaceSeiche, InternalSeiche, LockExchange, TaylorGreen, RayleighTaylor, Seamount, SolitaryWaves, NestedOcean),
)
CASES = {case.name: case for case in _CASE_CLASSES}
