"""DEVStone HI in xdevs. Usage: with_xdevs.py WIDTH DEPTH. Prints the number of internal transitions."""

import sys
from itertools import pairwise

from xdevs.models import Atomic, Coupled, Port
from xdevs.sim import Coordinator


class Relay(Atomic):
    def __init__(self, name: str, starts_active: bool = False) -> None:
        super().__init__(name)
        self.starts_active = starts_active
        self.transitions = 0
        self.port_in, self.port_out = Port(int, "in"), Port(int, "out")
        self.add_in_port(self.port_in)
        self.add_out_port(self.port_out)

    def initialize(self) -> None:
        if self.starts_active:
            self.activate()
        else:
            self.passivate()

    def exit(self) -> None:
        pass

    def lambdaf(self) -> None:
        self.port_out.add(1)

    def deltint(self) -> None:
        self.transitions += 1
        self.passivate()

    def deltext(self, e: float) -> None:
        self.activate()


class Level(Coupled):
    def __init__(self, width: int, depth: int, all_relays: list[Relay]) -> None:
        super().__init__(f"level{depth}")
        self.port_in, self.port_out = Port(int, "in"), Port(int, "out")
        self.add_in_port(self.port_in)
        self.add_out_port(self.port_out)
        relays = [Relay(f"relay{depth}_{n}") for n in range(width - 1 if depth > 1 else 1)]
        all_relays.extend(relays)
        parts: list[Relay | Level] = [Level(width, depth - 1, all_relays)] if depth > 1 else []
        parts += relays
        for part in parts:
            self.add_component(part)
            self.add_coupling(self.port_in, part.port_in)
        self.add_coupling(parts[0].port_out, self.port_out)
        for sender, receiver in pairwise(relays):
            self.add_coupling(sender.port_out, receiver.port_in)


def main(width: int, depth: int) -> None:
    relays: list[Relay] = []
    bench, seed, model = Coupled("bench"), Relay("seed", starts_active=True), Level(width, depth, relays)
    bench.add_component(seed)
    bench.add_component(model)
    bench.add_coupling(seed.port_out, model.port_in)
    coordinator = Coordinator(bench)
    coordinator.initialize()
    coordinator.simulate_time()
    print(sum(relay.transitions for relay in relays))


if __name__ == "__main__":
    sys.setrecursionlimit(100_000)
    main(int(sys.argv[1]), int(sys.argv[2]))
