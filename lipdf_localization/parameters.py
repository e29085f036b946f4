"""Declare parameters once, for the nodes, the command line, ``config/`` and the docs.

A group of parameters is a frozen dataclass that checks its own values::

    @dataclass(frozen=True)
    class LampSettings(Settings):
        power: float = parameter(40.0, 'Power in watts.', minimum=0.0)

    LampSettings().updated({'power': 60}).power  # 60.0
"""

import dataclasses
import difflib
import functools
import math
import numbers
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from lipdf_localization.errors import InputError

Value = bool | int | float | str | tuple[str, ...]

_Value = TypeVar('_Value', bound=Value)
_Settings = TypeVar('_Settings', bound='Settings')
_KINDS = {
    bool: 'true or false',
    int: 'a whole number',
    float: 'a finite number',
    str: 'a string',
    tuple: 'a list of strings',
}


@dataclass(frozen=True)
class Declaration:
    """One parameter. Its type is that of its default."""

    name: str
    attribute: str
    default: Value
    help: str
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    aliases: Mapping[str, str] = dataclasses.field(default_factory=dict)
    no_effect: bool = False  # Accepted so that existing files load; the help says why.

    def check(self, value: object) -> Value:
        """Return the value in the declared type, or raise `InputError` naming the parameter."""
        kind = type(self.default)
        converted = _convert(value, kind)
        if converted is None:
            raise self._refusal(_KINDS[kind], value)
        if isinstance(converted, str):
            converted = self.aliases.get(converted, converted)
            if self.choices and converted not in self.choices:
                raise self._refusal(f'one of {", ".join(self.choices)}', value)
        elif not isinstance(converted, tuple):
            if self.minimum is not None and converted < self.minimum:
                raise self._refusal(f'at least {self.minimum:.10g}', value)
            if self.maximum is not None and converted > self.maximum:
                raise self._refusal(f'at most {self.maximum:.10g}', value)
        return converted

    def _refusal(self, wanted: str, value: object) -> InputError:
        return InputError(f'parameter {self.name} must be {wanted}, not {reprlib.repr(value)}')


def _convert(value: object, kind: type) -> Value | None:
    if kind is str:
        return value if isinstance(value, str) else None
    if kind is bool:
        if isinstance(value, str):
            return {'true': True, 'false': False}.get(value.lower())
        return value if isinstance(value, bool) else None
    if kind is tuple:
        items = [value] if isinstance(value, str) else value
        if isinstance(items, list | tuple) and all(isinstance(item, str) for item in items):
            return tuple(item for item in items if item)
        return None
    # YAML 1.1 reads 1e-3 as a string, so strings that spell a number count as numbers.
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    if not math.isfinite(number):
        return None
    if kind is float:
        return number
    if isinstance(value, numbers.Integral):
        return int(value)
    return int(number) if number.is_integer() else None


def parameter(default: _Value, help: str, **details: Any) -> _Value:
    """Declare a field of a `Settings` class; ``details`` are fields of `Declaration`."""
    return dataclasses.field(default=default, metadata={'help': help, **details})


def share(default: float, help: str) -> float:
    """Declare a field whose value lies between 0 and 1."""
    return parameter(default, help, minimum=0.0, maximum=1.0)


@functools.cache
def _declarations(settings: Any) -> dict[str, Declaration]:
    declared = (
        Declaration(
            attribute=field.name,
            default=cast(Value, field.default),
            **{'name': field.name, **field.metadata},
        )
        for field in dataclasses.fields(settings)
    )
    return {declaration.name: declaration for declaration in declared}


@dataclass(frozen=True)
class Settings:
    """A group of parameters whose values are checked on construction."""

    def __post_init__(self) -> None:
        for declaration in self.declarations().values():
            value = declaration.check(getattr(self, declaration.attribute))
            object.__setattr__(self, declaration.attribute, value)

    @classmethod
    def declarations(cls) -> Mapping[str, Declaration]:
        """Return the declarations by parameter name, in their order."""
        return _declarations(cast(Any, cls))

    def values(self) -> dict[str, Value]:
        """Return the values by parameter name."""
        return {
            name: getattr(self, declaration.attribute)
            for name, declaration in self.declarations().items()
        }

    def updated(self: _Settings, values: Mapping[str, object]) -> _Settings:
        """Return a copy with some values replaced; an unknown name raises `InputError`."""
        declared = self.declarations()
        for name in values:
            if name not in declared:
                near = difflib.get_close_matches(str(name), list(declared), n=1)
                hint = f'; did you mean {near[0]}?' if near else ''
                raise InputError(f'unknown parameter {name}{hint}')
        changes = {declared[name].attribute: value for name, value in values.items()}
        return dataclasses.replace(self, **changes)
