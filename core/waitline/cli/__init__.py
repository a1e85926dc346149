"""The `waitline` command."""

import atexit
import gc
import importlib
import sys

import click

from waitline.cli import bar, streams
from waitline.cli.interrupt import exit_code, stop_promptly
from waitline.cli.terminal import Exit, listening, say
from waitline.errors import WaitlineError, unknown
from waitline.types import Options

# The module of each command. Only that of the one that is run is imported.
_HOMES = {
    "replay": "replay",
    "predict": "models",
    "simulate": "models",
    "sweep": "sweep",
    "inspect": "inspect",
    "infer": "infer",
    "fit": "fit",
    "design": "design",
    "disciplines": "catalogue",
    "check": "plugins",
    "new-plugin": "plugins",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_HOMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _HOMES:
            return None
        home = importlib.import_module(f"waitline.cli.{_HOMES[cmd_name]}")
        command: click.Command = getattr(home, cmd_name.replace("-", "_"))
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _HOMES and not ctx.resilient_parsing:
            ctx.fail(unknown("command", args[0], _HOMES))
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # click would start a new line, and leave the bar above it
            raise click.Abort from None
        except BrokenPipeError:  # click would exit with the code of a failed check
            return Exit.READER_GONE


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="waitline", message="%(prog)s %(version)s")
def waitline() -> None:
    """Who should be served next, and what will it cost the others?

    Try: waitline replay kleinrock-3.21 -d fcfs -d srpt --exact --gantt
    """


def main(args: list[str] | None = None) -> None:
    """Run the command. Whatever keeps it from an answer exits 2 with one message."""
    own_process = args is None
    if own_process:
        stop_promptly()
        atexit.register(gc.freeze)  # collecting what is about to go is wasted time
    try:
        code = _run(args, own_process)
    except (KeyboardInterrupt, click.Abort):
        code = exit_code()
    streams.drop_what_is_unwritten()
    sys.exit(code)


def _run(args: list[str] | None, own_process: bool) -> int:
    try:
        streams.prepare()
        with listening(own_process), bar.shown():
            # On Windows click would take the * of an expression for a pattern of file names.
            settings: Options = {"standalone_mode": False, "windows_expand_args": False}
            return int(waitline.main(args, "waitline", **settings) or Exit.DONE)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "waitline"
        say("error", f"{error.format_message()} (see '{command} --help')")
    except WaitlineError as error:
        say("error", str(error))
    except MemoryError:
        say("error", "this does not fit in memory; use fewer jobs")
    except RecursionError:
        say("error", "the input is nested too deeply; flatten it")
    except OSError as error:
        if streams.reader_is_gone(error):
            return Exit.READER_GONE
        place = error.filename or "the output"
        say("error", f"cannot write {place}: {error.strerror or error}")
    return Exit.REFUSED
