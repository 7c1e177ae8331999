"""Reading mappings, lists and names, with errors that give the path of the field."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from reprlib import repr as brief
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.notes import note

Spellings = Mapping[str, str]  # another word for a key, in lower case and without separators -> the key
SIDES = ("above", "below")  # of an interface
_SEPARATORS = re.compile(r"[\s_.()-]+")


def child(field: str, key: str) -> str:
    return f"{field}.{key}" if field else key


def _squeezed(word: Any) -> str:
    return _SEPARATORS.sub("", str(word)[:100]).casefold()


def _suggestion(word: Any, known: Collection[str], spellings: Spellings | None = None) -> str:
    meanings = {other: name for other, name in (spellings or {}).items() if name in known}
    meanings |= {name.lower(): name for name in known}
    close = get_close_matches(str(word)[:100].lower(), meanings, n=1)
    return (f"did you mean {meanings[close[0]]!r}? " if close else "") + f"known: {', '.join(known)}"


def _spelling(word: Any, known: Collection[str], spellings: Spellings | None = None) -> str | None:
    if not isinstance(word, str):
        return None
    if word in known:
        return word
    if spellings and (meant := spellings.get(word) or spellings.get(_squeezed(word))):
        return meant if meant in known else None
    return next((name for name in known if name.lower() == word.strip().lower()), None)


def mapping(
    value: Any, field: str, known: Collection[str], required: Collection[str] = (), spellings: Spellings | None = None
) -> dict[str, Any]:
    """The entries of a mapping under their proper spelling. A null entry counts as absent."""
    if not isinstance(value, Mapping):
        raise InputError(field, f"expected an object with keys among {', '.join(known)}; got {brief(value)}")
    entries: dict[str, Any] = {}
    for key, item in value.items():
        name = _spelling(key, known, spellings)
        if name is None:
            raise InputError(child(field, str(key)[:100]), f"unknown key; {_suggestion(key, known, spellings)}")
        if name in entries:
            raise InputError(child(field, name), "is given twice")
        entries[name] = item
    for name in required:
        if entries.get(name) is None:
            raise InputError(child(field, name), "is required")
    return {name: item for name, item in entries.items() if item is not None}


def spells(word: Any, name: str, spellings: Spellings | None = None) -> bool:
    """Whether a user's word is a way to write this key."""
    return _spelling(word, [name], spellings) is not None


def key_of(value: Any, name: str, spellings: Spellings | None = None) -> str | None:
    """A key as the user spelt it; None if it is absent, or the value is no mapping."""
    keys = value if isinstance(value, Mapping) else ()
    return next((key for key in keys if spells(key, name, spellings)), None)


def has_key(value: Any, name: str, spellings: Spellings | None = None) -> bool:
    return key_of(value, name, spellings) is not None


def entry(value: Any, name: str, spellings: Spellings | None = None) -> Any:
    """What a mapping holds under any spelling of a key, or None."""
    key = key_of(value, name, spellings)
    return None if key is None else value[key]


def note_blanks(
    value: Mapping[Any, Any], field: str, defaults: Mapping[str, str], spellings: Spellings | None = None
) -> None:
    """Point out the null entries among `defaults`, which says in words what each is taken as."""
    for key, item in value.items():
        if item is None and (name := _spelling(key, defaults, spellings)):
            note(f"{child(field, name)} is blank, so it is taken as {defaults[name]}; give a value or drop the key")


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def sequence(value: Any, field: str, most: int) -> list[Any]:
    if not is_list(value):
        raise InputError(field, f"expected a list, got {brief(value)}")
    if len(value) > most:
        raise InputError(field, f"has {len(value)} items; the limit is {most}")
    return list(value)


def choice(value: Any, field: str, known: Collection[str]) -> str:
    name = _spelling(value, known)
    if name is None:
        raise InputError(field, f"unknown value {brief(value)}; {_suggestion(value, known)}")
    return name


def is_below(side: Any, field: str) -> bool:
    """Whether the lower side of an interface is asked for. None is not."""
    return side is not None and choice(side, field, SIDES) == "below"


def flag(value: Any, field: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(field, f"expected true or false, got {brief(value)}")
    return bool(value)


def label(value: Any, field: str) -> str:
    """A name chosen by the user. YAML reads `name: 1` as a number, so integers pass too."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(field, f"expected text, got {brief(value)}")
    try:
        return str(value).encode().decode()
    except UnicodeEncodeError:
        raise InputError(field, "is not valid Unicode") from None
