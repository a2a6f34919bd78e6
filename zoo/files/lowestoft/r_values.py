"""Constants as R prints them, such as ``c(1, 2)`` or ``1:4``. They are parsed, never evaluated."""

import math
import re
from collections.abc import Iterable

import numpy as np

from zoo.files.limits import LIMITS
from zoo.files.numbers import spell
from zoo.wording import quoted

Value = np.ndarray | str | list["Value"]
"""Numbers with NaN for ``NA``, as a vector or a matrix; or a text; or a list."""

_TOKEN = re.compile(
    r"""(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?"""
    r"""|"(?:[^"\\]|\\.)*"|'[^']*'|`[^`]*`|[A-Za-z.][\w.]*|\S"""
)
_WORDS = {"TRUE": 1.0, "FALSE": 0.0} | dict.fromkeys(
    ("NA", "NA_real_", "NA_integer_", "NaN"), math.nan
)
_DEEPEST = 12
_PER_LINE = 8


class NotConstant(ValueError):
    """The text is no constant that is understood. The message is a sentence on why."""


def parse(text: str) -> Value:
    """The value of numbers, ranges and texts, within ``c``, ``list``, ``matrix``, ``structure``."""
    parser = _Parser(text)
    value = parser.value(0)
    if parser.tokens:
        raise NotConstant(f"It goes on with {quoted(parser.tokens[-1])}.")
    return value


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens: list[str] = _TOKEN.findall(text)[::-1]
        self.room = LIMITS["values"]

    def takes(self, token: str) -> bool:
        found = self.tokens[-1:] == [token]
        if found:
            self.tokens.pop()
        return found

    def next(self) -> str:
        if not self.tokens:
            raise NotConstant("It ends too soon.")
        return self.tokens.pop()

    def spend(self, count: float) -> None:
        if count > self.room:
            raise NotConstant(f"It has more than {LIMITS['values']:,} values.")
        self.room -= int(count)

    def value(self, depth: int) -> Value:
        if depth > _DEEPEST:
            raise NotConstant("Its brackets are nested too deeply.")
        if self.tokens[-2:-1] == ["("]:
            return self.call(self.next(), depth)
        if self.takes("NULL"):
            return np.zeros(0)
        if self.tokens and len(self.tokens[-1]) > 1 and self.tokens[-1][0] in "\"'":
            return re.sub(r"\\(.)", r"\1", self.next()[1:-1])
        first = self.number()
        if not self.takes(":"):
            return np.array([first])
        last = self.number()
        if not (first.is_integer() and last.is_integer() and abs(first) < 1e15):
            raise NotConstant("A range needs whole numbers at both ends.")
        self.spend(abs(last - first) + 1)
        return first + np.sign(last - first) * np.arange(abs(last - first) + 1)

    def number(self) -> float:
        sign, token = -1 if self.takes("-") else 1, self.next()
        if token in _WORDS:
            return sign * _WORDS[token]
        if not re.match(r"\.?[0-9]", token) or math.isinf(value := float(token.rstrip("L"))):
            raise NotConstant(f"{quoted(token)} is not a number.")
        return sign * value

    def call(self, function: str, depth: int) -> Value:
        if function not in ("c", "list", "matrix", "structure"):
            raise NotConstant(f"It calls {quoted(function)}, and no R code is run here.")
        self.next()
        arguments: list[tuple[str, Value]] = []
        while not self.takes(")"):
            if arguments and (token := self.next()) != ",":
                raise NotConstant(f"It has {quoted(token)} where a comma should be.")
            name = self.next() if self.tokens[-2:-1] == ["="] else ""
            if name:
                self.next()
            arguments.append((name, self.value(depth + 1)))
        values = [value for _, value in arguments]
        if function == "list":
            return values
        if function == "c":
            numbers = [value.ravel("F") for value in values if isinstance(value, np.ndarray)]
            return np.concatenate([[], *numbers]) if len(numbers) == len(values) else values
        if not values:
            raise NotConstant(f"Its {function} is empty.")
        if function == "matrix":
            return self.matrix(arguments)
        shape = next((value for name, value in arguments if name in ("dim", ".Dim")), None)
        return values[0] if shape is None else _shaped(values[0], shape)

    def matrix(self, arguments: list[tuple[str, Value]]) -> np.ndarray:
        given = {name: value for name, value in arguments if name}
        free = [name for name in ("data", "nrow", "ncol", "byrow") if name not in given]
        given |= dict(zip(free, (value for name, value in arguments if not name), strict=False))
        if unknown := given.keys() - {"data", "nrow", "ncol", "byrow", "dimnames"}:
            raise NotConstant(f"{quoted(min(unknown))} is not an argument of matrix.")
        values = _numbers(given.get("data", ""))
        rows, columns = (_count(given[side]) if side in given else 0 for side in ("nrow", "ncol"))
        rows = rows or max(values.size // (columns or 1), 1)
        columns = columns or max(values.size // rows, 1)
        if values.size == 1:
            self.spend(rows * columns)
            return np.full((rows, columns), values.item())
        if _numbers(given.get("byrow", np.zeros(1))).any():
            return _shaped(values, np.array([columns, rows])).T
        return _shaped(values, np.array([rows, columns]))


def _numbers(value: Value) -> np.ndarray:
    if not isinstance(value, np.ndarray):
        raise NotConstant("It has a text or a list where numbers should be.")
    return value


def _count(value: Value) -> int:
    numbers = _numbers(value)
    if numbers.size != 1 or not 1 <= numbers.item() <= LIMITS["values"] or numbers.item() % 1:
        raise NotConstant("The size of a matrix is not a whole number above 0.")
    return int(numbers.item())


def _shaped(value: Value, shape: Value) -> np.ndarray:
    values, sizes = _numbers(value), [_count(size) for size in _numbers(shape).reshape(-1, 1)]
    if len(sizes) > 3 or math.prod(sizes) != values.size:
        sides = " by ".join(map(str, sizes[:4]))
        raise NotConstant(f"Its {values.size} values do not fill a matrix of {sides}.")
    return values.reshape(sizes, order="F")


def written(value: Value) -> str:
    """R's text for `value`, in short lines. `parse` gives the value back exactly."""
    if isinstance(value, str):
        return '"' + re.sub(r'(["\\])', r"\\\1", " ".join(value.split())) + '"'
    if isinstance(value, list):
        return _call("list", map(written, value))
    numbers = [spell(number) for number in value.ravel("F")]
    lines = (", ".join(numbers[at : at + _PER_LINE]) for at in range(0, len(numbers), _PER_LINE))
    vector = _call("c", lines)
    return vector if value.ndim == 1 else f"matrix({vector}, {value.shape[0]}, {value.shape[1]})"


def _call(function: str, lines: Iterable[str]) -> str:
    return function + "(" + ",\n".join(lines) + ")"
