"""The `rbfield` command."""

import io
import signal
import sys
import threading
import warnings
from collections.abc import Sequence

from rbfield.cli.arguments import parser
from rbfield.cli.catalogue import catalogue
from rbfield.cli.fit import fit
from rbfield.cli.losses import losses
from rbfield.cli.outputs import say
from rbfield.cli.simulate import simulate
from rbfield.datasets import write_example

_COMMANDS = {
    "fit": fit,
    "catalogue": catalogue,
    "losses": losses,
    "simulate": simulate,
    "example": lambda args: say(f"wrote {', '.join(map(str, write_example(args.folder)))}"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 2 after an error, and 130 after an interrupt."""
    # A name that the terminal's encoding lacks is spelt out.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = parser().parse_args(argv)
    # Being told to end unwinds as Ctrl-C does, so that partial files are removed.
    endings = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]
    in_main = threading.current_thread() is threading.main_thread()
    caught = [
        number for number in endings if in_main and signal.getsignal(number) == signal.SIG_DFL
    ]
    for number in caught:
        signal.signal(number, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
            _COMMANDS[args.command](args)
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except (ValueError, OSError, ImportError, MemoryError, RuntimeError) as error:
        say(
            f"error: {error}".replace(
                "budget=rbfield.Budget(seconds=...)", "--max-seconds"
            ).replace("budget=rbfield.Budget(memory=...)", "--max-gb")
        )
        return 2
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)
    return 0
