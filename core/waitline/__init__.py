"""Who should be served next, and what will it cost the others?

The names here and in `waitline.maths`, `waitline.laws` and `waitline.testing` are the public API.
"""

import functools
import importlib
import importlib.util
import re
from typing import TYPE_CHECKING

# The names are imported when one is first used. pytest imports this package into every test suite
# on the machine, and the command must be able to take Ctrl-C before the slow imports begin.
if TYPE_CHECKING:
    from waitline.api import *  # noqa: F403
    from waitline.api import __all__ as __all__
else:

    @functools.cache
    def _homes() -> dict[str, str]:
        """The module that `api` takes each name from, found without importing them all."""
        source = importlib.util.find_spec("waitline.api").loader.get_source("waitline.api") or ""
        lines = re.findall(r"(?m)^from (\S+) import ([\w, ]+)$", source)
        return {name: module for module, names in lines for name in names.split(", ")}

    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            if name.isidentifier() and importlib.util.find_spec(f"waitline.{name}"):
                return importlib.import_module(f"waitline.{name}")
            home = importlib.import_module(_homes().get(name, "waitline.api"))
            if name in (*_homes(), "__all__", *getattr(home, "__all__", ())):
                globals()[name] = getattr(home, name)
                return globals()[name]
        raise AttributeError(f"module 'waitline' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})
