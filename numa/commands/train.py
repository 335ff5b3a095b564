"""The command `numa train`, which trains a refinement policy by reinforcement learning."""

import time
from importlib.util import find_spec
from pathlib import Path

from numa.amr.parallel.ranks import Ranks
from numa.commands import Parser
from numa.core.errors import InputError, SettingError
from numa.core.mpi import INSTALL, with_p4est, world
from numa.core.progress import progress
from numa.output.output_path import check_target


def main(words: list[str]) -> None:
    parser = Parser(
        prog="numa train", description="Train a policy for amr.indicator='learned', on smooth jumps and pulses."
    )
    parser.add_argument(
        "-o", "--output", type=Path, default="policy.npz", metavar="FILE", help="by default %(default)s"
    )
    parser.add_argument("--steps", type=int, default=120_000, metavar="N", help="decisions; by default %(default)s")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="by default %(default)s")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier policy and its learning curve")
    arguments = parser.parse_args(words)
    if not (100 <= arguments.steps <= 10**7 and 0 <= arguments.seed < 2**32):
        parser.error("--steps must be from 100 to 10,000,000, and --seed from 0 to 4,294,967,295")
    _train(arguments.output, arguments.steps, arguments.seed, arguments.overwrite)


def _train(path: Path, steps: int, seed: int, overwrite: bool) -> None:
    """Train a policy and write it to `path`, with its learning curve beside it."""
    _check_prerequisites(path, overwrite)
    from numa.tools.plot import save
    from numa.tools.plot.learning import draw_learning
    from numa.tools.training.training import train

    def report(done: float) -> None:
        if bar.wanted():
            bar.show(done, f"training on {steps:,} decisions")

    started = time.perf_counter()
    picture = path.with_suffix(".png")
    with progress(True) as bar:
        policy, curve = train(steps, seed, report)
    policy.save(path, f"numa train --steps {steps} --seed {seed}")
    save(draw_learning(curve), picture)
    print(
        f"trained in {time.perf_counter() - started:.0f} s; on new problems it predicts the change that a decision "
        f"makes within a factor of {curve[-1, 2]:.3g}, from {curve[0, 2]:.3g} at first"
    )
    print(f"policy is in {path}, and its learning curve in {picture}")


def _check_prerequisites(path: Path, overwrite: bool) -> None:
    if world().size > 1:
        raise InputError("numa train uses one process; run it without mpirun")
    check_target(path, overwrite, [".npz"])
    check_target(path.with_suffix(".png"), overwrite)
    if not all(map(find_spec, ("gymnasium", "stable_baselines3"))):
        raise InputError('numa train needs Stable-Baselines3; install it with `pip install ".[learn]"`')
    try:
        with_p4est(Ranks())
    except SettingError:
        raise InputError(f"numa train needs MPI, p4est and mpi4py; {INSTALL}") from None
