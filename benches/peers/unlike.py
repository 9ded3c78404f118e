"""The models of workloads/unlike in SimPy. Usage: unlike.py MODEL UNTIL. Prints the model's answer."""

import random
import sys
from collections.abc import Generator
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]


def breakdowns(until: float) -> float:
    """The parts that are made."""
    env = simpy.Environment()
    fitter = simpy.PreemptiveResource(env)
    parts = 0

    def press(mended: simpy.Store) -> Process:
        nonlocal parts
        while True:
            try:
                yield env.timeout(max(0, random.normalvariate(10, 2)))
                parts += 1
            except simpy.Interrupt:
                with fitter.request(priority=1) as turn:
                    yield turn
                    yield env.timeout(30)
                yield mended.put(True)

    def wear(working: simpy.Process, mended: simpy.Store) -> Process:
        while True:
            yield env.timeout(random.expovariate(1 / 300))
            working.interrupt()
            yield mended.get()

    def odd_jobs() -> Process:
        left = 30.0
        while True:
            with fitter.request(priority=2) as turn:
                yield turn
                began = env.now
                try:
                    yield env.timeout(left)
                    left = 30
                except simpy.Interrupt:
                    left -= env.now - began

    for _ in range(10):
        mended = simpy.Store(env)
        env.process(wear(env.process(press(mended)), mended))
    env.process(odd_jobs())
    env.run(until)
    return parts


def inventory(until: float) -> float:
    """The mean shortfall of an order."""
    env = simpy.Environment()
    stock, position = [60] * 20, [60] * 20
    is_low = [env.event() for _ in stock]
    short = orders = 0

    def source() -> Process:
        nonlocal short, orders
        while True:
            yield env.timeout(random.expovariate(20))
            item, wanted = random.randrange(20), random.choices([1, 2, 3, 4], [2, 3, 3, 2])[0]
            sold = min(wanted, stock[item])
            stock[item] -= sold
            position[item] -= sold
            short, orders = short + wanted - sold, orders + 1
            if position[item] < 20:
                is_low[item].succeed()

    def buyer(item: int) -> Process:
        while True:
            yield is_low[item]
            is_low[item] = env.event()
            env.process(delivery(item, 60 - position[item]))
            position[item] = 60

    def delivery(item: int, amount: int) -> Process:
        yield env.timeout(random.uniform(5, 15))
        stock[item] += amount

    for item in range(20):
        env.process(buyer(item))
    env.process(source())
    env.run(until)
    return short / orders


def pipeline(until: float) -> float:
    """The mean time from a query to its reply."""
    env = simpy.Environment()
    shards = [simpy.Resource(env, 2) for _ in range(8)]
    outbox = simpy.Store(env, 20)
    total, replies = 0.0, 0

    def look_up(shard: simpy.Resource) -> Process:
        with shard.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(1 / 3.5))

    def query() -> Process:
        came, first = env.now, random.randrange(8)
        yield env.all_of([env.process(look_up(shards[(first + step) % 8])) for step in range(3)])
        yield outbox.put(came)

    def mailer() -> Process:
        nonlocal total, replies
        while True:
            batch = []
            for _ in range(5):
                batch.append((yield outbox.get()))
            yield env.timeout(2)
            total, replies = total + sum(env.now - came for came in batch), replies + 5

    def source() -> Process:
        while True:
            yield env.timeout(random.expovariate(1))
            env.process(query())

    env.process(mailer())
    env.process(source())
    env.run(until)
    return total / replies


if __name__ == "__main__":
    random.seed(0)
    models = {"breakdowns": breakdowns, "inventory": inventory, "pipeline": pipeline}
    print(models[sys.argv[1]](float(sys.argv[2])))
