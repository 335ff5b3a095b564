"""A field through all the snapshots, on one scale."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from numa.errors import InputError, RunError
from numa.io.hdf5 import whole
from numa.io.target import check_target
from numa.output import Output
from numa.plot.colours import Limits
from numa.plot.cuts import Cut
from numa.plot.scene import Scene
from numa.plot.snapshot import draw_scene, scene_of
from numa.progress import Progress, progress

DPI = 120
SECONDS = 8
RATES = (2, 25)  # of a film, as far as the fewest and the most frames a second allow
QUANTILES = np.linspace(0, 1, 2001)  # that stand for a frame's values


def animate(
    output: Output, name: str, path: Path, limits: Limits | None = None, mesh: bool = False, cut: Cut | None = None
) -> None:
    check_target(path, True, (".gif", ".mp4"))
    kind = path.suffix[1:].lower()
    if kind == "mp4" and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: needs ffmpeg, which is not on the PATH; install it, or give -o a .gif file")
    rate = int(np.clip(len(output.times) / SECONDS, *RATES))
    with progress(shown=True) as shown:
        images = map(_rendered, frames(scene_of(output, name, 0, mesh, cut), limits, mesh, shown))
        (_write_gif if kind == "gif" else _write_mp4)(images, rate, path)


def frames(scene: Scene, limits: Limits | None, mesh: bool, shown: Progress) -> Iterator[Figure]:
    """The `scene` at every time. A first pass finds the scale, so that only one snapshot is held at once."""
    count = len(scene.output.times)
    found = []
    for index in range(count):
        scene = scene.at(index)
        if len(values := scene.values[np.isfinite(scene.values)]):
            found.append(np.quantile(values, QUANTILES))
        if shown.wanted():
            shown.show((index + 1) / (3 * count), "finding the scale")
    span = np.concatenate(found or [np.zeros(1)])
    pattern = draw_scene(scene, limits, span=span)
    limits = pattern.axes[0].get_ylim() if scene.is_strip else pattern.axes[0].images[-1].get_clim()
    for index in range(count):
        figure = draw_scene(scene := scene.at(index), limits, mesh, span)
        figure.set_size_inches(*pattern.get_size_inches())
        yield figure
        if shown.wanted():
            shown.show((count + 2 * (index + 1)) / (3 * count), f"frame {index + 1} of {count}")


def _rendered(figure: Figure) -> Image.Image:
    figure.set_dpi(DPI)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    figure.clear()  # its cycles of references would keep large images alive
    return Image.frombytes("RGBA", size, pixels).convert("RGB")


def _write_gif(images: Iterator[Image.Image], rate: int, path: Path) -> None:
    # Pillow's default spends the 256 colours on the largest areas, which leaves bands in the colour bar.
    reduced = (image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE) for image in images)
    with whole(path) as draft:
        next(reduced).save(draft, "GIF", save_all=True, append_images=reduced, duration=1000 // rate, loop=0)


def _write_mp4(images: Iterator[Image.Image], rate: int, path: Path) -> None:
    source = f"-loglevel error -f image2pipe -codec:v ppm -framerate {rate} -i pipe:"
    even = "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white"  # sides, which video needs
    target = "-pix_fmt yuv420p -crf 18 -qscale:v 2 -movflags faststart -f mp4 -y"  # each encoder heeds its own quality
    with whole(path) as draft, tempfile.TemporaryFile() as log:
        command = ["ffmpeg", *f"{source} {even} {target}".split(), f"file:{draft}"]
        with suppress(BrokenPipeError), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as encoder:
            assert encoder.stdin
            for image in images:
                image.save(encoder.stdin, "PPM")
        if encoder.wait():
            log.seek(0)
            cause = log.readline().decode(errors="replace").strip() or f"status {encoder.returncode}"
            raise RunError(f"{path}: ffmpeg failed ({cause}); mend that, or give -o a .gif file")
