"""Laws that every discipline must obey, checked with Hypothesis. The names here are public."""

from waitline.laws.law import Verdict
from waitline.laws.strategies import models, traces
from waitline.laws.suite import LAWS, check

__all__ = ["LAWS", "Verdict", "check", "models", "traces"]
