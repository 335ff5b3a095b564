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
    "pair": ranks.pair,
    "crowd": ranks.crowd,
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
    "deciding": learned.deciding,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
parser.add_argument("--rounds", type=int, default=3, help="each contestant runs once a round; its best time counts")
arguments = parser.parse_args()
if unknown := set(arguments.names) - BENCHMARKS.keys():
    parser.error(f"there is no benchmark {unknown.pop()}")

all_met = True
for name in arguments.names or BENCHMARKS:
    for figure in BENCHMARKS[name](arguments.rounds):
        print(figure, flush=True)
        if not figure.met:
            all_met = False
sys.exit(not all_met)
