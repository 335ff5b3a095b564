"""Runs the benchmarks named on the command line, or all, and fails if one misses its target."""

import argparse
import sys

from benchmarks import (
    adaptation,
    answer,
    chile,
    implicit,
    learned,
    moisture,
    monai,
    ocean,
    ranks,
    revision,
    sizes,
    spaces,
    stage,
    study,
)

BENCHMARKS = {
    "stage": stage.measure,
    "variants": stage.variants,
    "answer": answer.measure,
    "small": sizes.small,
    "large": sizes.large,
    "pair": ranks.two_ranks,
    "crowd": ranks.many_ranks,
    "study": study.measure,
    "monai": monai.measure,
    "chile": chile.measure,
    "vortex": adaptation.vortex,
    "adapting": adaptation.cost,
    "adaptive": adaptation.flows,
    "vertical": implicit.vertical,
    "schur": implicit.schur,
    "moisture": moisture.measure,
    "ocean": ocean.measure,
    "spaces": spaces.measure,
    "training": learned.training,
    "learned": learned.measure,
    "deciding": learned.policy_cost,
}


def main(words: list[str]) -> int:
    """Run the benchmarks, and return the exit status."""
    if words[:1] == ["revision"]:
        return revision.main(words[1:])
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="`python -m benchmarks revision OTHER_CHECKOUT` compares this checkout's speed with another's.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--rounds", type=int, default=3, help="repeats of each timed run, of which the fastest counts")
    arguments = parser.parse_args(words)
    if "revision" in arguments.names:
        parser.error("revision runs alone and comes first: python -m benchmarks revision OTHER_CHECKOUT")
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {unknown.pop()}")

    status = 0
    for name in arguments.names or BENCHMARKS:
        for measurement in BENCHMARKS[name](arguments.rounds):
            print(measurement, flush=True)
            if not measurement.met:
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
