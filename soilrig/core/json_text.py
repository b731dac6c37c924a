"""JSON for what is written at every scan, several times faster than the standard library's."""

import json

from pydantic_core import to_json


def json_text(value: object) -> str:
    """`json.loads` reads it back, NaN and infinity included."""
    try:
        return to_json(value, inf_nan_mode="constants", fallback=_plain).decode()
    except ValueError:  # half a surrogate pair, as from a file name that is not UTF-8
        return json.dumps(value, default=_plain)


def _plain(value: object) -> object:
    """A stage may have remembered a numpy number."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
