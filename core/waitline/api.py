"""The names that `waitline` itself offers."""

from waitline.analysis.demand import Demand
from waitline.analysis.design import design
from waitline.analysis.fit import Fit, fit
from waitline.analysis.predict import predict
from waitline.analysis.replay import replay
from waitline.analysis.sample import sample
from waitline.data.model import JobClass, Model
from waitline.data.results import Prediction, Simulation
from waitline.data.run import Run
from waitline.data.trace import Trace
from waitline.engine.line_scheduler import LineScheduler
from waitline.engine.scheduler import Scheduler, SharingScheduler
from waitline.engine.station import Station
from waitline.errors import InputError, NoFormulaError, PluginError, WaitlineError, WaitlineWarning
from waitline.files.inspection import inspect
from waitline.files.model_file import read_model
from waitline.files.trace_file import read_trace
from waitline.logs.table import Table
from waitline.plugin.discipline import Discipline, Means, Traits
from waitline.plugin.hookspecs import hookimpl
from waitline.plugin.invariant import invariant
from waitline.plugin.question import Chart, Design, Question
from waitline.plugin.registry import disciplines, questions, register
from waitline.ranks.jobs import Jobs
from waitline.reports.page import write_plot, write_report
from waitline.simulation.simulate import compare, simulate
from waitline.sweeps.sweep import Sweep, sweep

__all__ = [
    "Chart",
    "Demand",
    "Design",
    "Discipline",
    "Fit",
    "InputError",
    "JobClass",
    "Jobs",
    "LineScheduler",
    "Means",
    "Model",
    "NoFormulaError",
    "PluginError",
    "Prediction",
    "Question",
    "Run",
    "Scheduler",
    "SharingScheduler",
    "Simulation",
    "Station",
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
