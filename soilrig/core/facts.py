"""What is known of a specimen and its test besides the readings."""

from collections.abc import Iterator, Mapping

from soilrig.core.errors import InputError, suggest
from soilrig.core.units import format_quantity, parse_quantity
from soilrig.core.vocabulary import FACTS, Term

Fact = float | str | bool
TABLES = ("specimen", "conditions", "sample")
LONGEST_TEXT = 10_000
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Facts(Mapping[str, Fact]):
    """Values in internal units, by the names of `vocabulary.FACTS`. `a | b` lets b win."""

    def __init__(self, values: Mapping[str, Fact] | None = None) -> None:
        self._values = dict(values or {})

    @classmethod
    def parse(cls, given: Mapping[str, object], place: str) -> "Facts":
        """Read values as users write them. A key may carry its table: `specimen.height`."""
        values = {}
        for key, text in given.items():
            table, _, rest = key.partition(".")
            name = rest if rest and table in TABLES else key
            if name not in FACTS:
                raise InputError(f"{place}: {key} is not a known key. {suggest(name, FACTS)}")
            try:
                values[name] = parse_fact(FACTS[name], text)
            except InputError as error:
                raise InputError(f'{place}: {key} = "{str(text)[:80]}" {error}') from None
        return cls(values)

    def __getitem__(self, name: str) -> Fact:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __or__(self, other: Mapping[str, Fact]) -> "Facts":
        return Facts({**self._values, **other})

    def __repr__(self) -> str:
        return f"Facts({self._values})"

    def number(self, name: str) -> float | None:
        return float(self._values[name]) if name in self._values else None

    def require(self, name: str, purpose: str) -> float:
        """The value, or an error that says what it is needed for and how to give it."""
        if name not in self._values:
            unit = FACTS[name].unit
            example = "NUMBER" if unit == "-" else f"NUMBER {unit}"
            raise InputError(f'{name} is needed {purpose}. Give it with --set {name}="{example}".')
        return float(self._values[name])

    def describe(self, name: str) -> str:
        """The value as a user would write it."""
        value, unit = self._values[name], FACTS[name].unit
        if isinstance(value, bool):
            return str(value).lower()
        return str(value) if unit is None else format_quantity(float(value), unit, 8)


def parse_fact(term: Term, given: object) -> Fact:
    if term.unit is not None and term.dimension is not None:
        value = parse_quantity(given, term.dimension)
        if term.unit == "%" and value > 1 and str(given).strip()[-1] in "0123456789.":
            raise InputError(f'has no unit. Write "{value:g} %".')
        for broken, words, bound in (
            (value <= term.above, "more than", term.above),
            (value < term.at_least, "at least", term.at_least),
            (value > term.at_most, "at most", term.at_most),
        ):
            if broken:
                limit = format_quantity(bound, term.unit)
                raise InputError(f"is impossible: it must be {words} {limit}.")
        return value
    text = str(given).strip()
    if term.switch:
        if text.lower() not in _SWITCH:
            raise InputError("is neither true nor false.")
        return _SWITCH[text.lower()]
    if term.choices and text not in term.choices:
        raise InputError(f"is not one of {', '.join(term.choices)}.")
    if len(text) > LONGEST_TEXT:
        raise InputError(f"is longer than {LONGEST_TEXT} characters.")
    return text
