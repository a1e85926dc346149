"""Who should be served next, and what will it cost the others?

The names here and in `waitline.maths`, `waitline.laws` and `waitline.testing` are the public API.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING

# The names are imported when one is first used. pytest imports this package into every test suite
# on the machine, and the command must be able to take Ctrl-C before the slow imports begin.
if TYPE_CHECKING:
    from waitline.api import *  # noqa: F403
    from waitline.api import __all__ as __all__
else:

    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            if name.isidentifier() and importlib.util.find_spec(f"waitline.{name}"):
                return importlib.import_module(f"waitline.{name}")
            api = importlib.import_module("waitline.api")
            globals().update({key: getattr(api, key) for key in ("__all__", *api.__all__)})
        if name in globals():
            return globals()[name]
        raise AttributeError(f"module 'waitline' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})
