# The names that `waitline` offers. Type checkers read this file, and so does `__init__.py`.

from . import laws as laws
from . import maths as maths
from . import messages as messages
from . import testing as testing
from .api.demand import Demand
from .api.design import design
from .api.fit import Fit, fit
from .api.infer import infer
from .api.predict import predict
from .api.read import read_model, read_trace, sample
from .api.replay import replay
from .api.simulate import compare, simulate
from .api.sweep import sweep
from .engine.line_scheduler import LineScheduler
from .engine.scheduler import Scheduler, SharingScheduler
from .engine.station import Station
from .errors import EndlessRetriesError, InputError, NoFormulaError, PluginError, WaitlineError
from .files.inspection import inspect
from .logs.table import Table
from .messages import Message, WaitlineWarning
from .model.model import JobClass, Model
from .plugin.choices import Choices
from .plugin.discipline import Discipline, Means, Traits
from .plugin.hookspecs import hookimpl
from .plugin.invariant import invariant
from .plugin.question import Chart, Design, Question
from .plugin.registry import disciplines, questions, register
from .ranks.jobs import Jobs
from .reports.page import write_plot, write_report
from .results.inference import Inference
from .results.reproduction import Reproduction
from .results.results import (
    Admitted,
    AtSize,
    AtWidth,
    Interval,
    Measure,
    Prediction,
    Result,
    Simulation,
    Summary,
)
from .results.run import Run
from .results.sweep import Sweep
from .trace.trace import Trace

__all__ = [
    "Admitted",
    "AtSize",
    "AtWidth",
    "Chart",
    "Choices",
    "Demand",
    "Design",
    "Discipline",
    "EndlessRetriesError",
    "Fit",
    "Inference",
    "InputError",
    "Interval",
    "JobClass",
    "Jobs",
    "LineScheduler",
    "Means",
    "Measure",
    "Message",
    "Model",
    "NoFormulaError",
    "PluginError",
    "Prediction",
    "Question",
    "Reproduction",
    "Result",
    "Run",
    "Scheduler",
    "SharingScheduler",
    "Simulation",
    "Station",
    "Summary",
    "Sweep",
    "Table",
    "Trace",
    "Traits",
    "WaitlineError",
    "WaitlineWarning",
    "compare",
    "design",
    "disciplines",
    "fit",
    "hookimpl",
    "infer",
    "inspect",
    "invariant",
    "predict",
    "questions",
    "read_model",
    "read_trace",
    "register",
    "replay",
    "sample",
    "simulate",
    "sweep",
    "write_plot",
    "write_report",
]
