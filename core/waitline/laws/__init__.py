"""Laws that every discipline must obey, checked with Hypothesis. The names here are public."""

from waitline.laws.strategies import models, traces
from waitline.laws.suite import LAWS, check
from waitline.laws.verdict import Verdict

__all__ = ["LAWS", "Verdict", "check", "models", "traces"]
