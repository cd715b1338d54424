"""The one error that users are meant to see."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class RegionalError(ValueError):
    """Bad input. The message names the file, the cause and the mend."""


@contextmanager
def naming(where: object) -> Iterator[None]:
    """Put the file or input at fault before the message of any error raised inside."""
    try:
        yield
    except RegionalError as error:
        raise RegionalError(f"{where}: {error}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A hint for a misspelt name."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}."


def check_choice(what: str, choice: str, known: Iterable[str]) -> None:
    known = list(known)
    if choice not in known:
        raise RegionalError(f"Unknown {what} '{choice}'. Choose from: {', '.join(known)}.")
