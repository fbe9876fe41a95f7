"""The `simdag` command: it sets up the process, runs a subcommand, and turns what that raises into an exit code."""

import gc
import os
import sys
import traceback
import warnings

from simdag_cli.cli import terminal
from simdag_cli.errors import SimdagError, SimdagWarning, SpecError
from simdag_cli.option_names import naming_flags


def start() -> int:
    """The entry point of a process, which is often one of thousands in a shell loop."""
    # Nothing here multiplies large matrices, and starting BLAS's threads takes longer than a small run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for pydantic's plugins reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Importing makes many objects and no garbage, so collections would only walk them, as would the last one at exit.
    gc.set_threshold(200_000)
    terminal.replace_closed_streams()
    code = main()
    if code == 130:
        # If Ctrl-C fell within an import, Python would now kill itself by that signal, though all is tidied up.
        sys.stderr.flush()
        os._exit(code)
    if code:
        try:
            sys.stdout.flush()
        except OSError:  # that has been reported
            terminal.discard(sys.stdout)
    gc.freeze()
    return code


@naming_flags()
def main(arguments: list[str] | None = None) -> int:
    """Returns the exit code, as docs/commands.md lists them."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        from simdag_cli.cli.app import build_app  # only now, so that `start` has set the process up for it

        with warnings.catch_warnings():
            warnings.simplefilter("always", SimdagWarning)
            warnings.showwarning = lambda message, *_: terminal.say(f"warning: {message}")
            build_app(arguments)(arguments, prog_name="simdag")
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else 1
    except SpecError as error:
        terminal.show_diagnostics(error.diagnostics)
        return 2
    except KeyboardInterrupt:
        return 130
    except (SimdagError, OSError, MemoryError) as error:
        terminal.say(f"error: {'out of memory' if isinstance(error, MemoryError) else error}")
        return 1
    except Exception:
        traceback.print_exc()
        terminal.say("error: this is a bug in simdag; please report it, with the spec and the lines above")
        return 1
    return 0
