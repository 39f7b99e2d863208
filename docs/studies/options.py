"""The command line that the simulation studies share."""

import argparse


def make_parser(description: str | None, runs: int) -> argparse.ArgumentParser:
    """Return a parser of the number of runs and of processes, to which a study may add."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=runs)
    parser.add_argument("--jobs", type=int, default=-1)
    return parser
