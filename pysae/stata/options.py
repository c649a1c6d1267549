"""A command's options, and the numbers, lists and paths in them."""

import difflib
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path, PureWindowsPath

from pysae.errors import OptionError, listed
from pysae.stata.line import pieces, unquoted

MOST_NUMBERS = 2_500  # in a numlist, as in Stata
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_WRITTEN_AS_NAMED = ("matin", "matasource", "estimates")  # by dataout(), ydump() and --stored


@dataclass(frozen=True)
class Option:
    """`spelling` is as in Stata's `syntax`: capitals are the shortest abbreviation, and `()` marks an argument."""

    spelling: str
    required: bool = False

    @property
    def name(self) -> str:
        return self.spelling.lower().removesuffix("()")

    @property
    def shortest(self) -> str:
        return self.name[: sum(map(str.isupper, self.spelling))] or self.name

    @property
    def takes_argument(self) -> bool:
        return self.spelling.endswith("()")

    def answers_to(self, word: str) -> bool:
        return word.startswith(self.shortest) and self.name.startswith(word)


def _typed(text: str) -> list[tuple[str, str | None]]:
    """Each option's word and argument."""
    found: list[tuple[str, str | None]] = []
    in_word = False
    for _, piece in pieces(text):
        if piece.startswith("(") and found and found[-1][1] is None:
            found[-1] = (found[-1][0], piece[1:-1].strip())
        elif piece.isalnum() or piece == "_":
            found.append((found.pop()[0] + piece if in_word else piece, None))
        elif piece.startswith("[") and "=" in piece:
            raise OptionError(f"'{piece[:60]}' is not an option. A weight goes before the comma.")
        elif not piece.isspace() and piece != ",":
            raise OptionError(f"'{piece[:60]}' is not an option. Write options as name or name(argument).")
        in_word = piece.isalnum() or piece == "_"
    return found


class Options:
    """An option with nothing in its brackets, as an undefined macro leaves it, counts as not given."""

    def __init__(self, text: str, allowed: Sequence[Option], command: str) -> None:
        self._given: dict[str, str] = {}
        for word, argument in _typed(text):
            option = next((option for option in allowed if option.answers_to(word)), None)
            if option is None:
                names = [option.name for option in allowed]
                close = difflib.get_close_matches(word.lower(), [own for own in names if own not in self], n=1)
                remedy = f"Did you mean {close[0]}?" if close else f"Its options are: {', '.join(names) or 'none'}."
                raise OptionError(f"The option {word} is not allowed with {command}. {remedy}")
            if option.takes_argument != (argument is not None):
                form = f"{option.name}(...)" if option.takes_argument else f"{option.name}, without brackets"
                raise OptionError(f"The option {word} is written wrongly. Write {form}.")
            if argument is not None and not unquoted(argument).strip():
                continue
            if self._given.setdefault(option.name, argument or "") != (argument or ""):
                raise OptionError(f"The option {option.name}() is given twice. Keep one.")
        if absent := [f"{option.name}()" for option in allowed if option.required and option.name not in self]:
            raise OptionError(f"{command} needs {', '.join(absent)}. Add what is missing, or check its macro.")

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def refuse_without(self, needed: str, *dependents: str) -> None:
        """`dependents` would have no effect without the option `needed`. All are written as messages show them."""
        given = [option for option in dependents if option.removesuffix("()") in self]
        if given and needed.removesuffix("()") not in self:
            raise OptionError(f"{given[0]} has no effect without {needed}. Add that, or leave {given[0]} out.")

    def refuse_with(self, other: str, *idle: str) -> None:
        """`idle` would have no effect with the option `other`."""
        given = [option for option in idle if option.removesuffix("()") in self]
        if given and other.removesuffix("()") in self:
            raise OptionError(f"{given[0]} does not go with {other}. Leave one of them out.")

    def as_typed(self, without: Collection[str]) -> str:
        return " ".join(f"{name}({own})" if own else name for name, own in self._given.items() if name not in without)

    def text(self, name: str) -> str:
        return unquoted(self._given.get(name, ""))

    def words(self, name: str) -> list[str]:
        return self._given.get(name, "").replace('`"', " ").replace("\"'", " ").replace('"', " ").split()

    def choice(self, name: str, choices: Collection[str], default: str) -> str:
        word = self.text(name).strip().lower() or default
        if word not in choices:
            raise OptionError(f"{name}({self.text(name)}) is not allowed. Choose one of {listed(choices)}.")
        return word

    def numbers(self, name: str) -> list[float]:
        return numlist(self.text(name), f"{name}()")

    def number(self, name: str, default: float) -> float:
        if name in self and len(self.numbers(name)) != 1:
            raise OptionError(f"{name}({self.text(name)}) is not allowed. Give one number.")
        return self.numbers(name)[0] if name in self else default

    def whole_numbers(self, name: str, least: int, most: int) -> list[int]:
        if not all(number.is_integer() and least <= number <= most for number in self.numbers(name)):
            raise OptionError(
                f"{name}({self.text(name)}) is not allowed. It takes whole numbers from {least} to {most:,}."
            )
        return [int(number) for number in self.numbers(name)]

    def whole_number(self, name: str, least: int, most: int, default: int) -> int:
        self.whole_numbers(name, least, most)
        return int(self.number(name, default))

    def path(self, name: str, folder: Path) -> Path:
        if re.search("[\0\ud800-\udc7f\udd00-\udfff]", text := self.text(name)):  # no file's name has these
            raise OptionError(f"{name}() is not a file name. Check the macro in it.")
        return folder / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111 (Path's raises for an unknown user)

    def without_folders(self, files: Collection[str]) -> str:
        """As a line, in which the options among `files` keep only their file's name."""
        cut = {name: f'"{PureWindowsPath(self.text(name)).name}"' for name in files if name in self}
        return " ".join(f"{name}({text})" if text else name for name, text in (self._given | cut).items())

    def input_path(self, name: str, folder: Path) -> Path:
        """As with Stata's `use`, a bare name is the .dta file, even beside an import or a dump of that name."""
        path = self.path(name, folder)
        with_suffix = Path(f"{path}.dta")
        as_named = (path.suffix or name in _WRITTEN_AS_NAMED) and os.path.isfile(path)  # noqa: PTH113
        return with_suffix if not as_named and os.path.isfile(with_suffix) else path  # noqa: PTH113


def numlist(text: str, where: str) -> list[float]:
    """`1 2 3`, `1/3`, `0(2)6`, `0[2]6`, `0 2 to 6` and `0 2:6`."""
    numbers: list[Decimal] = []
    pattern = re.compile(rf"[\s,]*(?:(/|to|:)|[(\[]\s*({_NUMBER})\s*[)\]])?\s*({_NUMBER})(?![0-9.+-])[\s,]*")
    position = 0
    while position < len(text):
        found = pattern.match(text, position)
        if found is None or len(numbers) < (2 if found[1] in ("to", ":") else 1 if found[1] or found[2] else 0):
            raise OptionError(f"'{text[:60]}' in {where} is not a list of numbers. Write it as 1 2 3, 1/3 or 0(2)6.")
        position, last = found.end(), Decimal(found[3])
        if not (found[1] or found[2]):
            steps = [last]
        else:
            start = numbers[-1]
            step = Decimal(1).copy_sign(last - start) if found[1] == "/" else Decimal(found[2] or start - numbers[-2])
            if step == 0 or (last - start) / step < 0:
                raise OptionError(f"In {where}, steps of {step} do not lead from {start} to {last}. Correct the step.")
            steps = [start + step * k for k in range(1, min(int((last - start) / step), MOST_NUMBERS) + 1)]
        numbers += steps
        if len(numbers) > MOST_NUMBERS:
            raise OptionError(f"{where} has more than {MOST_NUMBERS:,} numbers. Give fewer.")
    return [float(number) for number in numbers]
