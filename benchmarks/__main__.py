"""Run the benchmarks of docs/benchmarks.md and docs/bounds.md, and print their tables as Markdown."""

import argparse
from pathlib import Path

from . import large, latency, published, quality, speed

PARTS = ["quality", "large", "huge", "published", "greedy", "scale", "latency", "exact"]
NEED_DATA = {"large", "huge", "published", "exact"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, help="by default, all that can run")
    parser.add_argument("--data", type=Path, help="the folder of public data sets")
    parser.add_argument("--figure", type=Path, help="where to save the plot of diversity against time")
    args = parser.parse_args()
    if args.data is None and NEED_DATA.intersection(args.only or []):
        parser.error(f"the parts {', '.join(sorted(NEED_DATA))} need --data")
    runners = {
        "quality": lambda: quality.run(args.data, args.figure),
        "large": lambda: large.run(args.data),
        "huge": lambda: large.run_huge(args.data),
        "published": lambda: published.run_auto(args.data),
        "greedy": lambda: speed.run_greedy(args.data),
        "scale": lambda: speed.run_scale(args.data),
        "latency": latency.run,
        "exact": lambda: published.run_exact(args.data),
    }
    for part in args.only or [part for part in PARTS if args.data or part not in NEED_DATA]:
        runners[part]()


if __name__ == "__main__":
    main()
