"""Finds the installed disciplines. A faulty plugin is named in a warning and left out."""

import functools
import re
import warnings
from collections.abc import Mapping
from importlib.metadata import entry_points

import pluggy

from waitline import specs
from waitline.errors import InputError, PluginError, WaitlineWarning
from waitline.plugin import hookspecs
from waitline.plugin.discipline import Discipline

GROUP = "waitline"


class Registry:
    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(GROUP)
        self._manager.add_hookspecs(hookspecs)
        self._disciplines: dict[str, type[Discipline]] = {}
        self._owners: dict[str, str] = {}

    @property
    def disciplines(self) -> Mapping[str, type[Discipline]]:
        return dict(self._disciplines)

    def add(self, plugin: object, name: str) -> None:
        """Add all of a plugin's disciplines, or raise and add none."""
        others = self._manager.get_plugins()
        try:
            self._manager.register(plugin, name)
            self._manager.check_pending()
            offered = self._manager.subset_hook_caller("waitline_disciplines", others)()
            found = [cls for classes in offered for cls in classes]
            owners = dict(self._owners)
            for cls in found:
                _check(cls, owners)
                owners[cls.name] = name
        except Exception:
            if plugin not in others and self._manager.is_registered(plugin):
                self._manager.unregister(plugin)
            raise
        self._owners = owners
        self._disciplines |= {cls.name: cls for cls in found}


def _check(cls: object, owners: Mapping[str, str]) -> None:
    if not (isinstance(cls, type) and issubclass(cls, Discipline)):
        raise PluginError(f"{cls!r} is not a subclass of waitline.Discipline")
    name = getattr(cls, "name", None)
    if not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_-]*", name)):
        raise PluginError(f"{cls.__name__}.name must be a lower-case word, not {name!r}")
    if name in owners:
        raise PluginError(f"the name {name!r} is taken by plugin {owners[name]!r}")
    specs.options_of(cls)


@functools.cache
def installed() -> Registry:
    """The registry of every plugin in the entry-point group."""
    registry = Registry()
    # waitline's own come first, so that a stranger cannot take their names.
    points = entry_points(group=GROUP)
    for point in sorted(points, key=lambda p: (getattr(p.dist, "name", "") != GROUP, p.name)):
        try:
            registry.add(point.load(), point.value)
        except Exception as error:
            message = f"plugin {point.value!r} was left out: {type(error).__name__}: {error}"
            warnings.warn(message, WaitlineWarning, stacklevel=2)
    return registry


def disciplines() -> Mapping[str, type[Discipline]]:
    """Every installed discipline, by name."""
    return installed().disciplines


def resolve(given: str | Discipline) -> tuple[str, Discipline]:
    """The label to report a discipline under, and the discipline."""
    if isinstance(given, str):
        return given.strip(), specs.build(given, "discipline", disciplines())
    if isinstance(given, Discipline):
        return specs.spell(getattr(given, "name", type(given).__name__), given), given
    raise InputError(f"discipline must be a spec such as 'srpt', or a Discipline, not {given!r}")
