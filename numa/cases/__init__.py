"""The cases, by name. Internal: a user names one in `run.case`."""

from numa.cases.case import Case
from numa.cases.exact_flows import DensityWave, IsentropicVortex
from numa.cases.thermals import DensityCurrent, GravityWaves, RisingBubble

_ALL: tuple[type[Case], ...] = (DensityCurrent, RisingBubble, GravityWaves, DensityWave, IsentropicVortex)
CASES = {case.name: case for case in _ALL}
