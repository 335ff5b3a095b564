"""The learning curve of a refinement policy."""

import numpy as np
from matplotlib.figure import Figure

from numa.tools.plot.colours import LINE

TITLES = "reward lost by wrong choices", "factor by which changes are misjudged"


def draw_learning(curve: np.ndarray) -> Figure:
    """Draw the learning `curve`, each row of which is a number of decisions and then a value for each of `TITLES`."""
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    figure.suptitle("On problems drawn after training")
    for axes, title, values, minimum in zip(figure.subplots(1, 2), TITLES, curve.T[1:], (0, 1), strict=True):
        axes.plot(curve[:, 0] / 1000, values, ".-", color=LINE)
        axes.set(title=title, xlabel="thousands of decisions", ylim=(minimum, None))
    return figure
