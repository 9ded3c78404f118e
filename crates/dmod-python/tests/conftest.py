import io
import subprocess
import sys
from pathlib import Path

import dmod
import pandas as pd
import pytest

COMMAND = Path(sys.executable).with_name("dmod")

DESK = """
:- formalism(processes).
initially(staff, 1).
resource(desk, staff).
source(patient, [every(exponential(5))]).
patient does
    (   seize(desk) within 8
    ->  wait(uniform(2, 7)), record(lost, 0)
    ;   record(lost, 1)
    ).
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def desk():
    Path("desk.dmod").write_text(DESK)
    return dmod.load("desk.dmod")


@pytest.fixture
def ticks():
    return dmod.loads("initial(tick(0)). tick(T) causes tick(T + 1). measure(ticks, count(tick(_))).")


@pytest.fixture
def command_table():
    def table(*arguments):
        done = subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=True)
        return pd.read_csv(io.StringIO(done.stdout))

    return table
