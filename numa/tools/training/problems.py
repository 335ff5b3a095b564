"""The problems on which policies are trained: a steady smooth jump and a drifting Gaussian pulse, drawn at random."""

from typing import Any

import numpy as np


def random_training_problem(random: np.random.Generator) -> dict[str, Any]:
    """Return the settings of a random problem. A third of the problems are one-dimensional, and none has diffusion."""
    dimension = 2 if random.random() > 1 / 3 else 1
    steady = random.random() < 0.45
    angle = random.uniform(0, 2 * np.pi)
    levels = int(random.integers(2, 5))
    elements_per_side = int(random.integers(3, 7))
    keys: dict[str, Any] = {
        "run.case": "smooth_jump" if steady else "pulse",
        "mesh.elements": (elements_per_side,) * dimension,
        "mesh.degree": int(random.choice([1, 2, 2, 3, 3, 3, 4, 4, 4, 5, 6])),
        "case.wind": (np.cos(angle), np.sin(angle)) if dimension > 1 else (np.sign(np.cos(angle)), 0),
        "case.centre": random.uniform(0.25, 0.75, 2),
        "case.width": np.exp(random.uniform(*np.log([0.01, 0.15]))),
        "amr.max_level": levels,
        "amr.budget": elements_per_side**dimension + (2**dimension - 1) * int(random.integers(10, 30 * dimension)),
    }
    if not steady:
        keys["method.space"] = str(random.choice(["dg", "cg", "hdg"], p=[0.75, 0.2, 0.05]))
        keys["amr.interval"] = np.exp(random.uniform(*np.log([0.3, 6]))) / elements_per_side / 2**levels
    return keys
