"""The release, and the version of what rbfield writes into pickles."""

VERSION = "0.4.0"
FORMAT = 2


def check_format(found: int, what: str) -> None:
    """Refuse a pickle written by a later release."""
    if found > FORMAT:
        raise ValueError(
            f"this {what} was stored in format {found}, and rbfield {VERSION} reads formats "
            f"up to {FORMAT}: upgrade rbfield"
        )
