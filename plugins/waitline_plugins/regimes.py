"""The manual's name for `servers.regimes`."""

from waitline_plugins.servers.regimes import Limit, ed, qed

__all__ = ["Limit", "ed", "qed"]
