"""What the engine raises and warns with, and the wording that its messages share."""

import inspect
import logging
import numbers
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice


class PysaeError(Exception):
    """A problem that the user can mend. The text names the cause and the remedy."""


class OptionError(PysaeError):
    """An argument or a formula that cannot be honoured."""


class FileError(PysaeError):
    """A file that cannot be read or written."""


class MissingColumnError(PysaeError):
    """A column that a table lacks."""


class DataError(PysaeError):
    """Values from which no trustworthy estimate can be made."""


class PysaeWarning(UserWarning):
    """Something that the user should know before trusting the numbers."""


_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_of_the_table: ContextVar["Notes | None"] = ContextVar("notes of the table", default=None)


@contextmanager
def forwarded_notes(listener: Callable[[str], None]) -> Iterator[None]:
    """Send remarks and warnings to a host's screen, instead of to Python's logging and warnings."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class Notes:
    """Issues the remarks and warnings of one run, and keeps their texts for its model or result."""

    def __init__(self, silent: bool = False) -> None:
        self.texts: list[str] = []
        self._subject, self._silent = "", silent

    @contextmanager
    def about(self, subject: str) -> Iterator[None]:
        """Put the subject, if there is one, before every note and error."""
        before, self._subject = self._subject, subject and f"{subject}: "
        try:
            yield
        except PysaeError as error:
            error.args = (f"{self._subject}{error}",)
            raise
        finally:
            self._subject = before

    @contextmanager
    def hearing_readers(self) -> Iterator[None]:
        """Meanwhile, `warn_of_file` warns through these notes."""
        token = _of_the_table.set(self)
        try:
            yield
        finally:
            _of_the_table.reset(token)

    def after(self, *earlier: "Notes") -> tuple[str, ...]:
        """The texts of the others, such as those of the tables that were read, and then these."""
        return (*dict.fromkeys(text for notes in earlier for text in notes.texts), *self.texts)

    def remark(self, text: str) -> None:
        text = self._subject + text
        self.texts.append(text)
        (_listener.get() or logging.getLogger("pysae").info)(text)

    def warn(self, text: str) -> None:
        if (text := self._subject + text) in self.texts or self._silent:
            return
        self.texts.append(text)
        if listener := _listener.get():
            listener(f"Warning: {text}")
            return
        level, frame = 1, inspect.currentframe()
        while frame is not None and frame.f_globals.get("__name__", "").startswith("pysae."):
            level, frame = level + 1, frame.f_back
        warnings.warn(text, PysaeWarning, stacklevel=level)


def warn_of_file(text: str) -> None:
    """For a reader, which does not know the table that it serves."""
    (_of_the_table.get() or Notes()).warn(text)


def counted(count: float, noun: str) -> str:
    """`1 row`, `2,500 rows`."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def listed(values: Iterable[object], most: int = 10) -> str:
    """The first few values, text in quotes, and how many more there are."""
    rest = iter(values)
    shown = ", ".join(f"'{value}'" if isinstance(value, str) else str(value) for value in islice(rest, most))
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown


def one_of(argument: str, value: object, choices: Collection[str]) -> str:
    """The choice that `value` names, in any letter case."""
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    raise OptionError(f"{argument}={value!r} is not available. Choose one of {listed(choices)}.")


def whole_number(argument: str, value: object, least: int, most: int) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise OptionError(f"{argument}={value!r} is not allowed. Give a whole number from {least:,} to {most:,}.")


def several(value: object) -> list[object]:
    """One value stands for a list of one."""
    if value is None:
        return []
    if hasattr(value, "ravel") and hasattr(value, "flat"):  # a NumPy array or number
        return list(value.ravel().tolist())
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def true_or_false(argument: str, value: object) -> bool:
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):  # NumPy's, without importing it
        return bool(value)
    raise OptionError(f"{argument}={value!r} is not allowed. Give True or False.")


def column_name(argument: str, value: object) -> str:
    if isinstance(value, str) and value:
        return value
    given = "is empty" if isinstance(value, str) else f"got a value of type {type(value).__name__}"
    raise OptionError(f"{argument} {given}. Give the name of a column.")
