"""The one exception that users are meant to see, and helpers that write its messages."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class RegionalError(ValueError):
    """The error raised for bad input. Its message names the file, the cause and the fix.

    It is a subclass of `ValueError`.

    Examples
    --------
    >>> import regional
    >>> try:
    ...     regional.depression_storage("150 mm")
    ... except regional.RegionalError as error:
    ...     print(error)
    Expected a Dataset, a DataFrame or a dict, not str
    """


@contextmanager
def naming(where: object) -> Iterator[None]:
    """Prefix the message of any `RegionalError` raised inside with the file or input at fault."""
    try:
        yield
    except RegionalError as error:
        raise RegionalError(f"{where}: {error}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """Suggest the known name closest to a misspelt `word`, or list them all if none is close."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}."


def check_choice(what: str, choice: str, known: Iterable[str]) -> None:
    known = list(known)
    if choice not in known:
        raise RegionalError(f"Unknown {what} '{choice}'. Choose from: {', '.join(known)}.")
