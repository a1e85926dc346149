"""The hooks that a plugin may implement."""

from collections.abc import Iterable

import pluggy

from waitline.plugin.discipline import Discipline

hookspec = pluggy.HookspecMarker("waitline")
hookimpl = pluggy.HookimplMarker("waitline")


@hookspec
def waitline_disciplines() -> Iterable[type[Discipline]]:  # type: ignore[empty-body]
    """Return the disciplines that this plugin adds.

    A plugin is a module named in its package's `waitline` entry-point group, or a file given to
    `register`. One that implements no hook adds each named discipline that it defines.
    """
