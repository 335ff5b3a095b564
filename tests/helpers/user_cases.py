"""Users' cases that are made on the spot."""

import numa


def user_case(model, **names):
    """A class that holds a user's case. It starts from its background unless it is given an `initial`."""
    return type("Trial", (), {"model": model, "initial": lambda: {}, **names})


def simulate(model, settings=None, **names):
    """A quiet simulation of a `user_case` that writes nothing."""
    return numa.Simulation(user_case(model, **names), settings, write=False, quiet=True)


def finish(simulation):
    simulation.run()
    return simulation
