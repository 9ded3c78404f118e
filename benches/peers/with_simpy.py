"""The workloads in SimPy. Usage: with_simpy.py MODEL SIZE [SIZE]. Prints the model's answer."""

import random
import sys
from collections.abc import Callable, Generator

import simpy

Process = Generator[simpy.Event, None, None]


def mm1(customers: int) -> float:
    """The mean time in an M/M/1 system at load 0.9."""
    env = simpy.Environment()
    server = simpy.Resource(env)
    total = 0.0

    def customer() -> Process:
        nonlocal total
        came = env.now
        with server.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(1))
        total += env.now - came

    def source() -> Process:
        for _ in range(customers):
            env.process(customer())
            yield env.timeout(random.expovariate(0.9))

    env.process(source())
    env.run()
    return total / customers


def mmc(customers: int) -> float:
    """The mean wait in an M/M/4 system at load 0.8."""
    env = simpy.Environment()
    servers = simpy.Resource(env, 4)
    total = 0.0

    def customer() -> Process:
        nonlocal total
        came = env.now
        with servers.request() as turn:
            yield turn
            total += env.now - came
            yield env.timeout(random.expovariate(1))

    def source() -> Process:
        for _ in range(customers):
            env.process(customer())
            yield env.timeout(random.expovariate(3.2))

    env.process(source())
    env.run()
    return total / customers


def hold(events: int, pending: int) -> float:
    """The time reached when each of a fixed number of events keeps scheduling one more."""
    env = simpy.Environment()

    def ticker() -> Process:
        while True:
            yield env.timeout(random.expovariate(1))

    for _ in range(pending):
        env.process(ticker())
    for _ in range(pending + events):
        env.step()
    return env.now


def watchdogs(events: int, nodes: int) -> float:
    """The time reached when nodes beat, and are suspected after missing three deadlines."""
    env = simpy.Environment()
    finished = env.event()
    left = events

    def count() -> None:
        nonlocal left
        left -= 1
        if left == 0:
            finished.succeed()

    def suspect(too_many: simpy.Event) -> Process:
        yield too_many
        count()

    def node() -> Process:
        misses = 0
        too_many = env.event()
        env.process(suspect(too_many))
        count()
        while True:
            count()
            beat = env.timeout(random.expovariate(1))
            yield beat | env.timeout(4)
            if not beat.processed:
                count()
                misses += 1
                if misses == 3:
                    too_many.succeed()
                yield beat

    for _ in range(nodes):
        env.process(node())
    env.run(finished)
    return env.now


MODELS: dict[str, Callable[..., float]] = {"mm1": mm1, "mmc": mmc, "hold": hold, "watchdogs": watchdogs}

if __name__ == "__main__":
    random.seed(0)
    print(MODELS[sys.argv[1]](*map(int, sys.argv[2:])))
