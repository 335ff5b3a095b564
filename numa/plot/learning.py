"""How a policy improved as it was trained."""

import numpy as np
from matplotlib.figure import Figure

from numa.plot.colours import LINE

POINTS = 40


def draw_learning(decisions: np.ndarray) -> Figure:
    """`decisions` has a row for each: its reward, its surprise or NaN, and whether it explored."""
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    reward, surprise, explored = decisions.T
    curves = (
        ("mean reward of the policy's own decisions", np.where(explored, np.nan, reward), np.mean, "linear"),
        ("median error of the expected reward", np.abs(surprise), np.median, "log"),
    )
    for axes, (title, values, summary, scale) in zip(figure.subplots(1, 2), curves, strict=True):
        spells = np.array_split(np.arange(len(values)), POINTS)
        known = [steps for spell in spells if len(steps := spell[np.isfinite(values[spell])])]
        axes.plot([steps[-1] + 1 for steps in known], [summary(values[steps]) for steps in known], ".-", color=LINE)
        axes.set(title=title, xlabel="decisions", yscale=scale if known else "linear")
    return figure
