#!/usr/bin/env python3
"""Runs dmod and its peers on the workloads, checks that their answers agree, and prints the figures.

Needs cargo, swipl, gplc, spin, valgrind and GNU time. The Python peers go under target/peers.
"""

import argparse
import csv
import math
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
WORKLOADS = BENCHES / "workloads"
PEERS = BENCHES.parent / "target" / "peers"
DMOD = BENCHES.parent / "target" / "release" / "dmod"
PYTHON = PEERS / "venv" / "bin" / "python"
PROLOG_PROGRAMS = ["nrev", "tak", "queens10", "zebra"]

Command = list[str | Path]
Means = dict[str, float]

# The time limit, and how SimPy's answer comes from the measures of the processes and of the rules.
EVERYDAY: dict[str, tuple[int, Callable[[Means], float], Callable[[Means], float]]] = {
    "bank": (1_000_000, lambda m: m["lost"], lambda m: m["lost"] / (m["lost"] + m["served"])),
    "call_centre": (100_000, lambda m: m["hang_ups"] / 100_000, lambda m: m["hang_ups"] / 100_000),
    "job_shop": (100_000, lambda m: m["stay(job)"], lambda m: m["lead_time"]),
    "emergency": (2_000_000, lambda m: m["stay_of(3)"], lambda m: m["stay"]),
}
UNLIKE: dict[str, tuple[int, Callable[[Means], float]]] = {
    "breakdowns": (1_000_000, lambda m: m["parts"]),
    "inventory": (25_000, lambda m: m["short"]),
    "pipeline": (50_000, lambda m: m["latency"]),
}


@dataclass
class Measurement:
    seconds: float
    mebibytes: float
    output: str


@dataclass
class Entrant:
    name: str
    command: Command
    answer: Callable[[str], float | str] = float


def measure_once(command: Command) -> Measurement:
    """GNU time gives the memory, which would otherwise include Python's. Its times are too coarse."""
    with tempfile.NamedTemporaryFile("r") as usage:
        timed: Command = ["/usr/bin/time", "-f", "%M", "-o", usage.name, *command]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        done = subprocess.run(
            timed, cwd=WORKLOADS, check=False, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if done.returncode != 0:
            sys.exit(f"{command} failed:\n{done.stderr}")
        kibibytes = float(usage.read())
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Measurement(seconds, kibibytes / 1024, done.stdout)


def measure(commands: list[Command], repeats: int) -> list[Measurement]:
    """The medians for each command. The commands take turns, so that a noisy spell hits them alike."""
    rounds = [[measure_once(command) for command in commands] for _ in range(repeats)]
    return [
        Measurement(
            statistics.median(m.seconds for m in own),
            statistics.median(m.mebibytes for m in own),
            own[0].output,
        )
        for own in zip(*rounds)
    ]


def race(title: str, entrants: list[Entrant], tolerance: float, repeats: int) -> list[float]:
    """Prints how each entrant does beside the first, and returns the ratios of their times to its time."""
    results = measure([entrant.command for entrant in entrants], repeats)
    ours = entrants[0].answer(results[0].output)
    print(f"\n{title}")
    for entrant, result in zip(entrants, results):
        answer = entrant.answer(result.output)
        is_close = (
            isinstance(answer, float)
            and isinstance(ours, float)
            and math.isclose(answer, ours, rel_tol=tolerance)
        )
        if answer != ours and not is_close:
            sys.exit(f"{title}: {entrant.name} answers {answer}, and dmod {ours}")
        ratio = result.seconds / results[0].seconds
        print(
            f"  {entrant.name:14}{result.seconds:8.3f} s{result.mebibytes:8.1f} MiB{ratio:8.2f}x dmod's time",
            flush=True,
        )
    return [result.seconds / results[0].seconds for result in results]


def dmod(line: str) -> Command:
    return [DMOD, *line.split()]


def simpy(line: str, script: str = "with_simpy.py") -> Entrant:
    return Entrant("SimPy", [PYTHON, BENCHES / "peers" / script, *line.split()])


def rust(name: str, binary: str, line: str) -> Entrant:
    return Entrant(name, [PEERS / "release" / binary, *line.split()])


def last_cell(output: str) -> float:
    return float(output.split(",")[-1])


def time_reached(output: str) -> float:
    return last_cell(output.strip().removesuffix(")."))


def mm1(file: str, customers: int) -> Command:
    return dmod(f"run {file}.dmod --watch total --last --set customers={customers}")


def for_events(file: str, events: int, more: str = "") -> Command:
    return dmod(f"run {file}.dmod --max-events {events} --last --format terms {more}")


def devstone(depth: int) -> Command:
    return dmod(f"run devstone.dmod --last --set depth={depth}")


def experiment(file: str, until: int) -> Command:
    return dmod(f"experiment {file}.dmod --replications 1 --until {until} --format csv")


def measured(name: str, file: str, until: int, answer: Callable[[Means], float]) -> Entrant:
    def read(output: str) -> float:
        rows = csv.DictReader(output.splitlines())
        return answer({row["measure"]: float(row["mean"]) for row in rows if row["mean"]})

    return Entrant(name, experiment(file, until), read)


def everyday(repeats: int) -> None:
    ratios = []
    for name, (until, of_processes, of_rules) in EVERYDAY.items():
        file = f"everyday/{name}"
        entrants = [
            measured("processes", file, until, of_processes),
            measured("rules", f"{file}_rules", until, of_rules),
            simpy(f"{name} {until}", "everyday.py"),
        ]
        _, rules, peer = race(f"{name}, until {until}", entrants, 0.06, repeats)
        ratios.append((peer, peer / rules))
        bare = dmod(f"run {file}.dmod --last --replication 1 --until {until}")
        with_measures, without = measure([entrants[0].command, bare], repeats)
        print(f"  SimPy takes {peer / rules:.1f}x the time of the rules")
        print(f"  The measures make it take {with_measures.seconds / without.seconds:.2f}x as long")
    processes, rules = map(statistics.geometric_mean, zip(*ratios))
    print(f"\nEveryday, geometric mean: SimPy takes {processes:.1f}x the time, or {rules:.1f}x that of rules")


def unlike(repeats: int) -> None:
    for name, (until, answer) in UNLIKE.items():
        ours = measured("dmod", f"unlike/{name}", until, answer)
        race(f"{name}, until {until}", [ours, simpy(f"{name} {until}", "unlike.py")], 0.06, repeats)


def queues(repeats: int) -> None:
    size = 1_000_000
    ours = [
        Entrant(name, mm1(name, size), lambda output: last_cell(output) / size)
        for name in ["mm1", "mm1_graph"]
    ]
    line = f"mm1 {size}"
    peers = [simpy(line), rust("nexosim", "with_nexosim", line), rust("by hand", "by_hand", line)]
    race("M/M/1, a million customers", ours + peers, 0.15, repeats)


def holds(repeats: int) -> None:
    for pending in [1_000, 100_000]:
        line = f"hold 1000000 {pending}"
        ours = Entrant("dmod", for_events("hold", 1_000_000, f"--set pending={pending}"), time_reached)
        peers = [simpy(line), rust("nexosim", "with_nexosim", line), rust("by hand", "by_hand", line)]
        race(f"hold, a million events with {pending} pending", [ours, *peers], 0.02, repeats)


def watchdogs(repeats: int) -> None:
    ours = Entrant("dmod", for_events("watchdogs", 500_000), time_reached)
    race("watchdogs, 500,000 events", [ours, simpy("watchdogs 500000 10000")], 0.02, repeats)


def devs(repeats: int) -> None:
    """Counting the transitions takes a query, which is timed along with the run."""
    goal = "aggregate_all(sum(N), (value(state(Path)) = passive(N), Path \\== [seed]), Count)"
    ours = Entrant(
        "dmod", [*dmod("query devstone.dmod"), goal], lambda output: float(output.split("=")[-1].strip(".\n"))
    )
    python = Entrant("xdevs, Python", [PYTHON, BENCHES / "peers" / "with_xdevs.py", "100", "100"])
    run = Entrant("dmod", devstone(100), lambda _: ours.answer(measure_once(ours.command).output))
    race("DEVStone HI 100x100", [run, python, rust("xdevs, Rust", "with_xdevs", "hi 100 100")], 0, repeats)


def experiments(repeats: int) -> None:
    size = 500_000
    ours = Entrant("dmod", mm1("mmc", size), lambda output: last_cell(output) / size)
    race("M/M/4 on the resource library, 500,000 customers", [ours, simpy(f"mmc {size}")], 0.1, repeats)
    line = "experiment mmc.dmod --replications 16 --set customers=30000 --jobs"
    rounds = [[wall_time(dmod(f"{line} {jobs}")) for jobs in [1, 2]] for _ in range(repeats)]
    one, two = map(statistics.median, zip(*rounds))
    print(f"Two jobs are {one / two:.2f}x as fast as one, in wall time")


def kanban(cards: int, jobs: int) -> Command:
    file = BENCHES.parent / "programs" / "kanban.dmod"
    return [DMOD, "explore", file, *f"--states --set cards={cards} --jobs {jobs}".split()]


def search(repeats: int) -> None:
    """Only the run of Spin's verifier is timed, and not its generation or compilation."""
    subprocess.run(["spin", "-DCARDS=4", "-a", BENCHES / "peers" / "kanban.pml"], cwd=PEERS, check=True)
    subprocess.run(["cc", "-O2", "-DSAFETY", "-DBFS", "-o", "pan", "pan.c"], cwd=PEERS, check=True)
    spin = Entrant(
        "Spin", [PEERS / "pan", "-w24"], lambda output: float(re.findall(r"(\d+) states, stored", output)[0])
    )
    _, ratio = race("kanban, four cards", [Entrant("dmod", kanban(4, 1)), spin], 0, repeats)
    print(f"  dmod takes {1 / ratio:.1f}x the time of Spin")
    rounds = [[wall_time(kanban(4, jobs)) for jobs in [1, 2]] for _ in range(repeats)]
    one, two = map(statistics.median, zip(*rounds))
    print(f"Two jobs are {one / two:.2f}x as fast as one, in wall time")
    five = measure_once(kanban(5, 2))
    print(f"Five cards: {five.output.strip()} states in {five.seconds:.0f} s and {five.mebibytes:.0f} MiB")


def python(repeats: int) -> None:
    """The import of pandas is not timed, since a notebook has it already."""
    package = BENCHES.parent / "crates" / "dmod-python"
    subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", package], check=True)

    def call(line: str) -> float:
        return float(measure_once([PYTHON, BENCHES / "from_python.py", *line.split()]).output.split()[0])

    print("\nFrom Python, in wall time")
    for name, (until, _, _) in EVERYDAY.items():
        file = f"everyday/{name}.dmod"
        command = dmod(f"experiment {file} --until {until} --replications 8")
        ratios = [call(f"experiment {file} {until} 8") / wall_time(command) for _ in range(repeats)]
        print(f"  an experiment on {name} takes {statistics.median(ratios):.2f}x the command's time")
    for file in ["hold.dmod", "everyday/bank.dmod", "everyday/job_shop.dmod"]:
        seconds = statistics.median(call(f"events {file} 1000000") for _ in range(repeats))
        print(f"  a million events of {file} are run and in a DataFrame in {seconds:.2f} s")


def wall_time(command: Command) -> float:
    started = time.perf_counter()
    subprocess.run(command, cwd=WORKLOADS, capture_output=True, check=True)
    return time.perf_counter() - started


def prolog(repeats: int) -> None:
    ratios = []
    for name in PROLOG_PROGRAMS:
        native, starter = PEERS / name, PEERS / "start.pl"
        starter.write_text(":- initialization((main, halt)).\n")
        subprocess.run(
            ["gplc", "--no-top-level", "-o", native, f"{name}.pl", starter], cwd=WORKLOADS, check=True
        )
        entrants = [
            Entrant("dmod", dmod(f"query {name}.pl main"), lambda output: output.removesuffix("true.\n")),
            Entrant("swipl -O", ["swipl", "-O", "-g", "main", "-t", "halt", f"{name}.pl"], str),
            Entrant("gplc", [native], str),
        ]
        ratios.append(race(f"{name}.pl", entrants, 0, repeats))
    _, swipl, gplc = map(statistics.geometric_mean, zip(*ratios))
    print(f"\nProlog, geometric mean: swipl -O takes {swipl:.2f}x dmod's time, and gplc {gplc:.2f}x")


def growing() -> Iterator[tuple[str, Callable[[int], Command]]]:
    yield "mm1", lambda scale: mm1("mm1", 500_000 * scale)
    yield "mm1_graph", lambda scale: mm1("mm1_graph", 200_000 * scale)
    yield "hold", lambda scale: for_events("hold", 1_000_000 * scale)
    yield "watchdogs", lambda scale: for_events("watchdogs", 300_000 * scale)
    yield "odometer", lambda scale: for_events("odometer", 100_000 * scale)
    yield "devstone", lambda scale: devstone(10 * scale + 1)
    yield "names", lambda scale: for_events("names", 200_000 * scale)
    yield "job_shop", lambda scale: experiment("everyday/job_shop", 20_000 * scale)
    yield "crowd", lambda scale: dmod(f"run crowd.dmod --last --set size={50_000 * scale}")
    yield "crowd_rules", lambda scale: dmod(f"run crowd_rules.dmod --last --set size={50_000 * scale}")


def scaling(repeats: int) -> None:
    print("\nTen times the events")
    for name, command in growing():
        small, large = measure([command(1), command(10)], repeats)
        memory = f"{small.mebibytes:.1f} MiB, then {large.mebibytes:.1f}"
        print(f"  {name:14}{large.seconds / small.seconds:6.1f}x the time; {memory}", flush=True)


def footprint(repeats: int) -> None:
    kept: list[Command] = [
        [*dmod(f"query hold.dmod --max-events {n}"), "history(_)"] for n in [1_000_000, 4_000_000]
    ]
    small, large = measure(kept, repeats)
    print(f"\nA history that is kept: {(large.mebibytes - small.mebibytes) * 2**20 / 3e6:.0f} bytes an event")
    for name, command in [("rules", mm1("mm1", 1)), ("processes", experiment("everyday/job_shop", 1))]:
        duration = statistics.median(wall_time(command) for _ in range(21))
        print(f"Start-up of {name}: {duration * 1000:.1f} ms of wall time")
    line = "experiment everyday/bank.dmod --jobs 1"
    many, one = measure(
        [dmod(f"{line} --replications {n} --until {1_000_000 // n}") for n in [1000, 1]], repeats
    )
    print(f"A thousand short replications take {many.seconds / one.seconds:.2f}x as long as one long one")


def count_instructions(command: Command) -> int:
    counter: Command = ["valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null", *command]
    report = subprocess.run(counter, cwd=WORKLOADS, capture_output=True, text=True, check=True).stderr
    return int(re.findall(r"Collected : (\d+)", report)[0])


def instructions(_repeats: int) -> None:
    """The difference between two lengths of run leaves out loading and compiling."""
    print("\nInstructions for each event")
    files = [f"everyday/{name}{kind}" for name in EVERYDAY for kind in ["", "_rules"]]
    for file in [*files, "mm1", "mm1_graph", "hold", "devstone"]:
        short, long = (count_instructions(for_events(file, n, "--until inf")) for n in [100_000, 200_000])
        print(f"  {file:28}{(long - short) / 100_000:6.0f}", flush=True)


def prepare() -> None:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=BENCHES.parent, check=True)
    subprocess.run(
        ["cargo", "build", "--release", "--quiet", "--target-dir", PEERS],
        cwd=BENCHES / "peers" / "rust",
        check=True,
    )
    if not PYTHON.exists():
        subprocess.run([sys.executable, "-m", "venv", PEERS / "venv"], check=True)
    subprocess.run(
        [PYTHON, "-m", "pip", "install", "--quiet", "-r", BENCHES / "peers" / "requirements.txt"], check=True
    )


PARTS = {
    part.__name__: part
    for part in [
        everyday,
        unlike,
        queues,
        holds,
        watchdogs,
        devs,
        experiments,
        search,
        python,
        prolog,
        scaling,
        footprint,
        instructions,
    ]
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    prepare()
    for name in options.parts or PARTS:
        PARTS[name](options.repeats)


if __name__ == "__main__":
    main()
