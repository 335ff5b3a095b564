"""On the PYTHONPATH, this cuts every run to a thousandth of its time, and a training to a hundred decisions."""

import sys

from numa.driver.simulation import Simulation

SHORTENING = 1000
full_run = Simulation.run


def shortened_run(simulation, until=None):
    end_time = simulation.settings.run.end_time
    target = end_time if until is None else until
    shortened_target = max(simulation.time, target / SHORTENING)
    if target < end_time:
        full_run(simulation, shortened_target)
    else:
        simulation.set_end(shortened_target)  # The run then ends with its last snapshot, as a full one does.
        full_run(simulation)


Simulation.run = shortened_run
if sys.orig_argv[1:4] == ["-m", "numa", "train"]:
    sys.argv += ["--steps", "100"]
