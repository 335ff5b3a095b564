"""Pictures of fields, at the full resolution of their polynomials."""

from pathlib import Path

import cmocean
import numpy as np
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from numa.cython_kernels.basis import interpolate, lobatto
from numa.errors import InputError
from numa.io.hdf5 import whole
from numa.output import Output

SIGNED = ("u", "v", "w", "theta_perturbation")
POINTS_DRAWN = 250_000


def plot_field(output: Output, name: str | None, index: int, path: Path | None) -> Path:
    """Save a picture of one field of a 2D snapshot, and return where."""
    positions = output.coordinates(index)
    if positions.shape[-1] != 2:
        raise InputError(
            f"{output.path}: is a 3D run, and numa plot draws 2D ones; slice it with numa.open(...).sample"
        )
    # Air near unit pressure is a dimensionless test, whose temperature means nothing.
    name = name or ("theta_perturbation" if output.field("pressure", index).max() > 1000 else "density")
    path = path or output.path / f"{name}.png"
    triangles, values = _triangulated(positions, output.field(name, index))
    extent = np.ptp(positions, axis=(0, 1))
    unit, metres = ("km", 1000) if extent.max() >= 5000 else ("m", 1)
    aspect = float(np.clip(extent[1] / extent[0], 0.2, 1.5))

    width = min(10, 5.5 / aspect)
    figure = Figure(figsize=(width + 1.8, width * aspect + 1), layout="compressed")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes() or not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written; name a .png, .pdf or .svg file in a folder that exists")
    axes = figure.add_subplot(box_aspect=aspect, xlabel=f"x ({unit})", ylabel=f"z ({unit})", xmargin=0, ymargin=0)
    reach = np.abs(values).max() or 1
    colours = {"cmap": cmocean.cm.balance, "vmin": -reach, "vmax": reach} if name in SIGNED else {"cmap": "viridis"}
    mesh = Triangulation(triangles.x / metres, triangles.y / metres, triangles.triangles)
    picture = axes.tripcolor(mesh, values, shading="gouraud", rasterized=True, **colours)
    meaning = output._meaning(name)
    axes.set_title(f"{meaning['long_name']} at {output.times[index]:g} s")
    figure.colorbar(picture, label=meaning["units"], aspect=max(20 * aspect, 12))
    with whole(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    return path


def _triangulated(positions: np.ndarray, values: np.ndarray) -> tuple[Triangulation, np.ndarray]:
    """Each element on its own even grid of triangles, so that jumps between elements stay sharp."""
    basis = lobatto(round(positions.shape[1] ** 0.5) - 1)
    points = int(np.clip((POINTS_DRAWN / len(positions)) ** 0.5, basis.points, 4 * basis.points))
    matrix = basis.interpolation(np.linspace(-1, 1, points))
    x, z, drawn = interpolate(matrix, np.dstack([positions, values]), 2).reshape(-1, 3).T
    corner = np.arange(len(x)).reshape(-1, points, points)[:, :-1, :-1].reshape(-1, 1)
    triangles = (corner + np.array([0, 1, points + 1, 0, points + 1, points])).reshape(-1, 3)
    return Triangulation(x, z, triangles), drawn
