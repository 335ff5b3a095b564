"""On the PYTHONPATH, this cuts every run to a thousandth of its time, and a training to a hundred decisions."""

import sys

from numa.driver.simulation import Simulation

run = Simulation.run


def shortened(self, watch):
    self._end /= 1000
    run(self, watch)


Simulation.run = shortened
if sys.orig_argv[1:4] == ["-m", "numa", "train"]:
    sys.argv += ["--steps", "100"]
