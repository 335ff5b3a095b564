"""On the PYTHONPATH, this cuts every run to two steps and a training to a hundred decisions."""

import sys

from numa.simulation import Simulation

finished = Simulation._finished
Simulation._finished = lambda self: finished(self) or self.clock.steps >= 2
if sys.orig_argv[1:4] == ["-m", "numa", "train"]:
    sys.argv += ["--steps", "100"]
