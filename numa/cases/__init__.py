"""The registry of built-in test cases. It is internal: a user selects a case by its name in `run.case`."""

from numa.cases.advection import BoundaryLayer, Pulse, Ring, RotatingJump, SmoothJump
from numa.cases.basins import DamBreak, Lake, SolitaryBeach, Stommel, Thacker
from numa.cases.case import Case
from numa.cases.channels import BaldaufBrdar, BaroclinicChannel, MoistChannel
from numa.cases.clouds import MoistBubble, SquallLine, Supercell
from numa.cases.exact_flows import DensityWave, IsentropicVortex
from numa.cases.floods import Coast, Tsunami
from numa.cases.global_air import AcousticWave, BaroclinicWave, GlobalGravityWave, HeldSuarezClimate
from numa.cases.global_flows import Galewsky, Lauter, Williamson2, Williamson5, Williamson6
from numa.cases.mountains import HydrostaticMountain, NonhydrostaticMountain, ScharMountain
from numa.cases.nest import NestedOcean
from numa.cases.rotating import DoubleVortex, LayeredBump, LayeredGyre, ThermalInstability
from numa.cases.seas import (
    InternalSeiche,
    LockExchange,
    RayleighTaylor,
    Seamount,
    SolitaryWaves,
    SurfaceSeiche,
    TaylorGreen,
)
from numa.cases.thermals import DensityCurrent, GravityWaves, RisingBubble
from numa.cases.transport import DeformationalFlow, SlottedCylinder
from numa.cases.vortex import Vortex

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
