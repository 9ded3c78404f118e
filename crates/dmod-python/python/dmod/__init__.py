"""A logic engine for discrete-event simulation.

model = dmod.load("clinic.dmod")
model.run(until=480, seed=1).entities()
model.experiment(until=480, replications=50, sweep={"staff": [2, 3]}).estimates()
"""

from ._answers import Audit, Explanation, Finding, Report
from ._messages import Error, ModelWarning
from ._model import Model, load, loads
from ._native import VERSION as __version__
from ._native import Term
from ._results import Results, merge
from ._run import Event, Run

__all__ = [
    "Audit",
    "Error",
    "Event",
    "Explanation",
    "Finding",
    "Model",
    "ModelWarning",
    "Report",
    "Results",
    "Run",
    "Term",
    "__version__",
    "load",
    "loads",
    "merge",
]

# Tracebacks and pickles then name each class as users do, whichever file it moves to.
for _class in (Audit, Error, Event, Explanation, Finding, Model, ModelWarning, Report, Results, Run):
    _class.__module__ = __name__
