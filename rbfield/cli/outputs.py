"""Checks of what a command is asked to write."""

from collections.abc import Iterable
from pathlib import Path

from rbfield._base import checks


def check_picture(path: Path) -> None:
    """That it can be drawn, and in a known format."""
    checks.optional("matplotlib", "plot")
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"the plot must end in .png, .pdf or .svg, not {path.name!r}")


def spare_inputs(outputs: Iterable[Path | None], **inputs: Path | None) -> None:
    """Refuse to write over any of the inputs, which are named by their kind."""
    for path in filter(None, outputs):
        for kind, source in inputs.items():
            if source and path.exists() and path.samefile(source):
                raise ValueError(f"writing {path} would overwrite the {kind} file")
