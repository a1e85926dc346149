"""The `waitline` command."""

import atexit
import gc
import sys

import click

from waitline.cli import bar, catalogue, design, fit, models, plugins, replay, sweep
from waitline.cli.interrupt import stop_promptly
from waitline.cli.terminal import Exit, notes, tell
from waitline.errors import WaitlineError, unknown


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in self.commands and not ctx.resilient_parsing:
            ctx.fail(unknown("command", args[0], self.commands))
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # click would start a new line, and leave the bar above it
            raise click.Abort from None


@click.group(
    cls=_Commands,
    commands=[
        replay.replay,
        models.predict,
        models.simulate,
        sweep.sweep,
        fit.fit,
        design.design,
        catalogue.disciplines,
        plugins.check,
        plugins.new_plugin,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="waitline", message="%(prog)s %(version)s")
def waitline() -> None:
    """Who should be served next, and what will it cost the others?

    Try: waitline replay kleinrock-3.21 -d fcfs -d srpt --exact --gantt
    """


def main(args: list[str] | None = None) -> None:
    """Run the command. Bad input exits 2 with one message."""
    if own_process := args is None:
        stop_promptly()
        gc.freeze()  # what is imported stays, so collecting it is wasted time
        atexit.register(gc.freeze)
    try:
        with notes(own_process), bar.shown():
            sys.exit(waitline.main(args, prog_name="waitline", standalone_mode=False) or Exit.DONE)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "waitline"
        tell("error", f"{error.format_message()} (see '{command} --help')")
    except WaitlineError as error:
        tell("error", str(error))
    except MemoryError:
        tell("error", "this does not fit in memory; use fewer jobs")
    except click.Abort:
        sys.exit(Exit.INTERRUPTED)
    sys.exit(Exit.REFUSED)
