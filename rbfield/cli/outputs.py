"""What a command is asked to write: its checks, and its pictures."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rbfield._base import checks
from rbfield.io.atomic import check_writable, replacing


def check_picture(path: Path) -> None:
    """That it can be drawn, and in a known format."""
    checks.optional("matplotlib", "plot")
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"the plot must end in .png, .pdf or .svg, not {path.name!r}")


def new_figure() -> Any:
    """One that needs no screen."""
    return checks.optional("matplotlib.figure", "plot").Figure(layout="compressed")


def save_picture(figure: Any, path: Path) -> None:
    """Whole or not at all."""
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")


def check_outputs(outputs: Iterable[Path | None], **inputs: Path | None) -> None:
    """Refuse what cannot be written, or is one of the inputs, which are named by their kind."""
    for path in filter(None, outputs):
        check_writable(path)
        for kind, source in inputs.items():
            if source and path.exists() and path.samefile(source):
                raise ValueError(f"writing {path} would overwrite the {kind} file")
