"""Run the benchmarks of docs/performance.md. They need the `bench` extra, and an otherwise idle machine."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import logs
import noise
import peers
import scaling

PARTS = ("peers", "noise", "logs", "recursions", "length", "states", "workers")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[3] / "shared")
    parser.add_argument("--runs", type=int, default=9)
    arguments = parser.parse_args()
    parts, climb, results = arguments.only or PARTS, arguments.shared / "cases" / "climb", {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if "peers" in parts and climb.is_dir():
            results = peers.compare(arguments.shared, folder, arguments.runs)
        elif "peers" in parts:
            print(f"GTSAM and pyins are left out, as {climb} is missing. Name its folder with --shared")
        if "noise" in parts:
            noise.cost(arguments.shared, folder, min(arguments.runs, 3))
        if "logs" in parts:
            logs.cost(arguments.shared, folder, min(arguments.runs, 3))
        if "recursions" in parts:
            one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
            subprocess.run([sys.executable, Path(__file__).with_name("recursions.py")], env=one_thread, check=True)
        if "length" in parts:
            scaling.length(folder, arguments.runs)
        if "states" in parts:
            scaling.states(folder)
        if "workers" in parts:
            scaling.workers(folder)
        peers.print_errors(results, climb / "truth.csv")


if __name__ == "__main__":
    main()
