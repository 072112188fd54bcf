"""The entry point. Commands import what is heavy inside themselves, so that --help is instant."""

from collections.abc import Sequence
from typing import Annotated

import typer

from cabsig.cli.build import build
from cabsig.cli.capacity import capacity
from cabsig.cli.compare.command import compare
from cabsig.cli.coverage import coverage
from cabsig.cli.decode import decode
from cabsig.cli.export import export
from cabsig.cli.faults import faults
from cabsig.cli.generate import generate
from cabsig.cli.hazards import hazards
from cabsig.cli.inspect import inspect
from cabsig.cli.locate import locate
from cabsig.cli.monitor import monitor, simulate_board
from cabsig.cli.output import notice, print_text
from cabsig.cli.regress import regress
from cabsig.cli.reliability import reliability
from cabsig.cli.replay import replay
from cabsig.cli.run.command import run
from cabsig.cli.sweep import sweep
from cabsig.cli.verify import verify
from cabsig.models.errors import CabsigError

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command()(decode)
app.add_typer(generate, name="generate")
app.command()(compare)
app.command()(inspect)
app.command()(run)
app.command()(build)
app.command()(export)
app.command()(verify)
app.command()(regress)
app.command()(sweep)
app.command()(faults)
app.command()(hazards)
app.command()(locate)
app.command()(capacity)
app.command()(coverage)
app.command()(monitor)
app.command()(simulate_board)
app.command()(reliability)
app.command()(replay)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print_text(f"cabsig {version('cabsig')}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _cabsig(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """An open cab-signal receiver for 1520 mm railways."""
    if context.invoked_subcommand is None:
        typer.echo(context.get_help(), err=True)
        raise typer.Exit(EXIT_BAD_INPUT)


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit status."""
    try:
        return app(arguments, prog_name="cabsig", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        return EXIT_INTERRUPTED
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "cabsig"
        problem = f"{error.format_message().rstrip('.')} (see '{command} --help')"
    except CabsigError as error:
        problem = str(error)
    except OSError as error:  # A full disk, say: the user's to mend, not a fault of ours.
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    notice(f"error: {problem}")
    return EXIT_BAD_INPUT
