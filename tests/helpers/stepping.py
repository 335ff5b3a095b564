"""Helpers for the tests that count a simulation's steps, or that change its mesh or its prognostic variables."""

from support import adapt_at_random, adaptive_simulation, simulation_of

DISTANT_END = {"run_end_time": 1e9}


def open_ended(name, **keys):
    """Return `simulation_of` with so distant an end that no step is shortened to land on it."""
    return simulation_of(name, **DISTANT_END | keys)


def open_ended_adaptive(name, **keys):
    """Return `adaptive_simulation` with the same distant end."""
    return adaptive_simulation(name, **DISTANT_END | keys)


def adapt_mesh(simulation, *arguments, **options):
    """Apply `adapt_at_random` to the simulation's model, and return the simulation."""
    adapt_at_random(simulation.model, *arguments, **options)
    simulation.refresh()
    return simulation


def replace_state(simulation, state):
    """Replace the prognostic variables (element, node, variable), limit them, and make them continuous for CG."""
    simulation.model.restore(state)
    simulation.model.operator.project()
    simulation.refresh()
