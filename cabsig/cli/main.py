"""The entry point. It loads only the command that is run; `app` has them all.

Commands import what is heavy inside themselves, so that --help is instant.
"""

import atexit
import gc
import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Annotated

import typer

from cabsig.cli.output import notice, print_text
from cabsig.models.errors import CabsigError

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130

# In the order of --help. Each is the function of that name in the module of that name,
COMMANDS = (
    *("decode", "compare", "inspect", "run", "build", "export", "verify", "regress", "sweep"),
    *("faults", "hazards", "locate", "capacity", "coverage", "monitor", "simulate-board"),
    *("reliability", "replay", "generate"),
)
# but for these.
_MODULES = {"compare": "compare.command", "run": "run.command", "simulate-board": "monitor"}


def application(names: Iterable[str] = COMMANDS) -> typer.Typer:
    """The command line, with these commands."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_cabsig)
    for name in names:
        module = import_module(f"cabsig.cli.{_MODULES.get(name, name)}")
        command = getattr(module, name.replace("-", "_"))
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def __getattr__(name: str) -> typer.Typer:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return application()


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print_text(f"cabsig {version('cabsig')}")
        raise typer.Exit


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
    # The usual threshold has the collector walk the libraries again and again while they load.
    gc.set_threshold(100_000)
    # Python would otherwise spend up to half a second at the end on taking their objects apart.
    atexit.register(gc.freeze)
    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    app = application([name for name in first if name in COMMANDS] or COMMANDS)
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
