"""Animations of a field through all snapshots, on one colour scale."""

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

from numa.core.errors import InputError, RunError
from numa.core.hdf5 import atomic_write
from numa.core.progress import Progress, progress
from numa.output.output_path import check_target
from numa.output.reader import Output
from numa.tools.plot.colours import Limits
from numa.tools.plot.cuts import Cut
from numa.tools.plot.scene import Scene
from numa.tools.plot.snapshot import create_scene, draw_scene

DPI = 120
TARGET_DURATION = 8  # s, as far as the limits on the frame rate allow
FRAME_RATE_LIMITS = (2, 25)  # frames per second
QUANTILES = np.linspace(0, 1, 2001)  # these summarise a frame's values when the scale is chosen


def animate(
    output: Output, name: str, path: Path, limits: Limits | None = None, mesh: bool = False, cut: Cut | None = None
) -> None:
    """Write an animation of the field `name` to a .gif or .mp4 file. The options are those of `draw_field`."""
    check_target(path, True, (".gif", ".mp4"))
    file_type = path.suffix[1:].lower()
    if file_type == "mp4" and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: needs ffmpeg, which is not on the PATH; install it, or give -o a .gif file")
    frame_rate = int(np.clip(len(output.times) / TARGET_DURATION, *FRAME_RATE_LIMITS))
    with progress(shown=True) as bar:
        images = map(_render, draw_frames(create_scene(output, name, 0, mesh, cut), limits, mesh, bar))
        if file_type == "gif":
            _write_gif(images, frame_rate, path)
        else:
            _write_mp4(images, frame_rate, path)


def draw_frames(scene: Scene, limits: Limits | None, mesh: bool, bar: Progress) -> Iterator[Figure]:
    """Yield a figure of the `scene` for every snapshot.

    A first pass finds the common scale, so that only one snapshot is held in memory at a time.
    """
    count = len(scene.output.times)
    quantiles = []
    for index in range(count):
        scene = scene.at(index)
        values = scene.values[np.isfinite(scene.values)]
        if len(values):
            quantiles.append(np.quantile(values, QUANTILES))
        if bar.wanted():
            bar.show((index + 1) / (3 * count), "finding the scale")
    scale_values = np.concatenate(quantiles or [np.zeros(1)])
    prototype = draw_scene(scene, limits, scale_values=scale_values)
    limits = prototype.axes[0].get_ylim() if scene.is_strip else prototype.axes[0].images[-1].get_clim()
    for index in range(count):
        scene = scene.at(index)
        figure = draw_scene(scene, limits, mesh, scale_values)
        figure.set_size_inches(*prototype.get_size_inches())
        yield figure
        if bar.wanted():
            bar.show((count + 2 * (index + 1)) / (3 * count), f"frame {index + 1} of {count}")


def _render(figure: Figure) -> Image.Image:
    figure.set_dpi(DPI)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    figure.clear()  # its cycles of references would keep large images alive
    return Image.frombytes("RGBA", size, pixels).convert("RGB")


def _write_gif(images: Iterator[Image.Image], frame_rate: int, path: Path) -> None:
    # Pillow's default spends the 256 colours on the largest areas, which leaves bands in the colour bar.
    reduced = (image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE) for image in images)
    with atomic_write(path) as draft:
        next(reduced).save(draft, "GIF", save_all=True, append_images=reduced, duration=1000 // frame_rate, loop=0)


def _write_mp4(images: Iterator[Image.Image], frame_rate: int, path: Path) -> None:
    input_options = f"-loglevel error -f image2pipe -codec:v ppm -framerate {frame_rate} -i pipe:"
    padding = "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white"  # video needs an even width and height
    # The quality is given both as -crf and as -qscale, since each encoder reads only one of them.
    output_options = "-pix_fmt yuv420p -crf 18 -qscale:v 2 -movflags faststart -f mp4 -y"
    with atomic_write(path) as draft, tempfile.TemporaryFile() as log:
        command = ["ffmpeg", *f"{input_options} {padding} {output_options}".split(), f"file:{draft}"]
        with suppress(BrokenPipeError), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as encoder:
            assert encoder.stdin
            for image in images:
                image.save(encoder.stdin, "PPM")
        if encoder.wait():
            log.seek(0)
            cause = log.readline().decode(errors="replace").strip() or f"status {encoder.returncode}"
            raise RunError(f"{path}: ffmpeg failed ({cause}); fix that, or give -o a .gif file")
