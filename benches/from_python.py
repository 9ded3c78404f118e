"""Prints the seconds that one call of the Python package takes, in wall time."""

import sys
import time

import dmod
import pandas as pd


def experiment(file: str, until: str, replications: str) -> pd.DataFrame:
    return dmod.load(file).experiment(until=int(until), replications=int(replications)).estimates()


def events(file: str, count: str) -> pd.DataFrame:
    return dmod.load(file).run(until=float("inf"), max_events=int(count)).events()


if __name__ == "__main__":
    started = time.perf_counter()
    table = experiment(*sys.argv[2:]) if sys.argv[1] == "experiment" else events(*sys.argv[2:])
    print(time.perf_counter() - started, len(table))
