"""The namelist's groups. A case may replace any default, and declares the group `&case` itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from numa.settings.declaration import setting


@dataclass(frozen=True)
class Run:
    case: str = setting("", "the case, which supplies defaults for every other key")
    end_time: float = setting(0.0, "when the run ends", "s", least=0, resumable=True)
    max_steps: int | None = setting(None, "stop once this many steps are taken in all", least=0, resumable=True)
    output_dir: Path | None = setting(
        None, "the output folder; by default output/NAME in the working folder, for NAME.nml", resumable=True
    )


@dataclass(frozen=True)
class Mesh:
    elements: tuple[int, ...] = setting((8, 8), "elements along x,z or x,y,z", least=1, most=2**30, lengths=(2, 3))
    degree: int = setting(4, "polynomial degree", least=1, most=12)
    x: tuple[float, ...] = setting((0.0, 1.0), "the box's low and high x", "m", least=-1e12, most=1e12, lengths=(2,))
    y: tuple[float, ...] = setting((0.0, 1.0), "the box's low and high y", "m", least=-1e12, most=1e12, lengths=(2,))
    z: tuple[float, ...] = setting((0.0, 1.0), "the box's low and high z", "m", least=-1e12, most=1e12, lengths=(2,))
    periodic: tuple[Literal["x", "y", "z"], ...] = setting((), "the box's periodic directions; other sides are walls")
    stretch: tuple[float, ...] | None = setting(
        None, "the last element's width over the first's, per direction", least=1e-6, most=1e6, lengths=(2, 3)
    )
    file: Path | None = setting(None, "a Gmsh or Abaqus mesh, in place of the box")
    scale: float = setting(1.0, "metres per unit of the file's coordinates", least=1e-12, most=1e12)


@dataclass(frozen=True)
class Method:
    space: Literal["dg", "cg"] = setting("dg", "discontinuous or continuous Galerkin")
    form: Literal["weak", "strong", "split"] = setting("weak", "the volume term; split preserves kinetic energy")
    flux: Literal["lmars", "rusanov"] = setting("lmars", "the numerical flux; lmars is fit for low Mach numbers")
    quadrature: Literal["lobatto", "exact"] = setting("lobatto", "at the nodes, or over-integrated (DG only)")
    stabilization: Literal["none", "filter"] = setting("none", "filter applies the Boyd-Vandeven filter each step")
    filter_strength: float = setting(0.05, "the share of the highest mode removed each step", least=0, most=1)
    filter_order: int = setting(12, "the filter's order", least=1, most=1000)
    limiter: Literal["none"] = setting("none", "the limiter")


@dataclass(frozen=True)
class Time:
    scheme: Literal["lsrk54", "lsrk33", "ssprk33", "ssprk43", "ssprk104"] | None = setting(
        None, "Runge-Kutta, named by stages and order; by default ssprk104 for DG and lsrk54 for CG", resumable=True
    )
    dt: float | None = setting(None, "a fixed step, shortened to land on outputs", "s", least=1e-30, resumable=True)
    cfl: float | None = setting(0.9, "without dt, the step as a share of the stability limit", above=0, resumable=True)
    implicit: Literal["none"] = setting("none", "which terms are implicit")


@dataclass(frozen=True)
class Amr:
    max_level: int = setting(0, "levels of refinement", least=0, most=0)


@dataclass(frozen=True)
class Output:
    interval: float | None = setting(None, "between snapshots, besides start and end", "s", above=0, resumable=True)
    checkpoint_interval: float | None = setting(
        None, "between checkpoints, besides the end", "s", above=0, resumable=True
    )
    diagnostics_steps: int = setting(100, "steps between diagnostics, besides each snapshot", least=1, resumable=True)
    gauges: tuple[float, ...] = setting((), "coordinates at which to record every field, point after point", "m")
    gauge_interval: float | None = setting(
        None, "between gauge records; by default they go with the diagnostics", "s", above=0, resumable=True
    )


@dataclass(frozen=True)
class Physics:
    equations: Literal["potential_temperature", "total_energy"] = setting(
        "potential_temperature", "the thermodynamic variable of the Euler equations"
    )
    gravity: float = setting(9.81, "gravity, along the last coordinate", "m/s2", least=0)
    coriolis: float = setting(0.0, "the Coriolis parameter f; a 2D run then carries v too", "1/s")
    viscosity: float = setting(0.0, "diffusivity of momentum and heat", "m2/s", least=0)
    hyperviscosity: float = setting(0.0, "fourth-order diffusivity of momentum and heat", "m4/s", least=0)
    no_slip: tuple[str, ...] = setting((), "the names of the no-slip walls, or all; other walls are free-slip")


GROUPS: dict[str, type] = {group.__name__.lower(): group for group in (Run, Mesh, Method, Time, Amr, Output, Physics)}
