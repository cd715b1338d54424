"""The one error that users are meant to see."""

import difflib
from collections.abc import Iterable


class RegionalError(ValueError):
    """Bad input. The message names the file, the cause and the mend."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A hint for a misspelt name."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}."


def check_choice(what: str, choice: str, known: Iterable[str]) -> None:
    known = list(known)
    if choice not in known:
        raise RegionalError(f"Unknown {what} '{choice}'. Choose from: {', '.join(known)}.")
