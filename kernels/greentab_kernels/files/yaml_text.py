"""YAML with the scalars of version 1.2, where `1e-6` is a number, `010` is ten and `no` is text."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import yaml

from greentab_kernels.files.sizes import UPLOAD, Size
from greentab_kernels.files.source_text import Source

MAX_DEPTH = 50
MAX_VALUES = 2_000_000  # with aliases written out
_MOST_UPLOADED_TEXT = 16 << 20  # characters, with aliases written out: four times the largest upload
_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": r"[-+]?[0-9]{1,100}",
    "float": r"[-+]?(?:(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:e[-+]?[0-9]+)?|\.inf)|\.nan",
    "merge": r"<<",
}
_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Base):
    yaml_implicit_resolvers: ClassVar = {
        None: [(_TAG + kind, re.compile(rf"(?:{pattern})\Z", re.IGNORECASE)) for kind, pattern in _SCALARS.items()]
    }


_Loader.add_constructor(_TAG + "int", lambda loader, node: int(loader.construct_scalar(node)))


class _UploadMeter:
    """Counts what the text of an upload makes the loader build, and how much text its aliases repeat."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._values = self._containers = self._characters = 0
        self._characters_of: dict[str | None, int] = {}  # by anchor
        self._enclosing: list[tuple[str | None, int]] = []  # anchor, and the characters before it

    def count(self, event: Any) -> None:
        if isinstance(event, yaml.ScalarEvent):
            self._characters += len(event.value)
            self._characters_of[event.anchor] = len(event.value)
        elif isinstance(event, yaml.AliasEvent):
            self._characters += self._characters_of.get(event.anchor, 0)
        elif isinstance(event, yaml.CollectionStartEvent):
            self._containers += 1
            self._enclosing.append((event.anchor, self._characters))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = self._enclosing.pop()
            self._characters_of[anchor] = self._characters - before
        self._values += isinstance(event, yaml.NodeEvent)
        cause = Size(self._values, self._containers).excess_over(UPLOAD)
        if self._characters > _MOST_UPLOADED_TEXT:
            cause = f"holds more than the limit of {_MOST_UPLOADED_TEXT} characters, counting aliases"
        if cause:
            raise self._source.error(event.start_mark.line + 1, cause)


@dataclass
class _Collection:
    """A list or a mapping whose end is yet to come."""

    start: Any
    values_before: int
    key_lines: dict[str, int] = field(default_factory=dict)
    items: int = 0  # in a mapping, keys and values count alike

    def add(self, source: Source, event: Any, line: int) -> None:
        is_key = isinstance(self.start, yaml.MappingStartEvent) and self.items % 2 == 0
        if is_key and isinstance(event, yaml.ScalarEvent):
            if event.value in self.key_lines:
                raise source.error(line, f"{event.value!r} is given twice; first on line {self.key_lines[event.value]}")
            self.key_lines[event.value] = line
        self.items += 1


def _check_events(source: Source) -> None:
    """Refuse repeated keys, deep nesting and aliases that multiply, before anything is built."""
    total = 0
    sizes: dict[str | None, int] = {}
    enclosing: list[_Collection] = []
    events: Iterable[Any] = yaml.parse(source.text, _Loader)
    meter = _UploadMeter(source)
    for event in events:
        if source.is_upload:
            meter.count(event)
        line = event.start_mark.line + 1
        if isinstance(event, yaml.CollectionEndEvent):
            ended = enclosing.pop()
            sizes[ended.start.anchor] = total - ended.values_before
        if not isinstance(event, yaml.NodeEvent):
            continue
        if enclosing:
            enclosing[-1].add(source, event, line)
        if isinstance(event, yaml.AliasEvent) and any(event.anchor == outer.start.anchor for outer in enclosing):
            raise source.error(line, f"the alias *{event.anchor} stands inside what it names")
        if isinstance(event, yaml.CollectionStartEvent):
            enclosing.append(_Collection(event, total))
        total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(enclosing) > MAX_DEPTH:
            raise source.error(line, f"is nested deeper than the limit of {MAX_DEPTH}")
        if total > MAX_VALUES:
            raise source.error(line, f"holds more than the limit of {MAX_VALUES} values, counting aliases")


def parse_yaml(source: Source) -> Any:
    try:
        _check_events(source)
        documents = [document for document in yaml.load_all(source.text, _Loader) if document is not None]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        tabbed = line and re.match(r" *\t", "".join(source.text.split("\n")[line - 1 : line]))
        cause = "a tab indents this line, and YAML needs spaces" if tabbed else error.problem
        raise source.error(line, f"not valid YAML: {cause}") from None
    except (yaml.YAMLError, KeyError, AttributeError, IndexError) as error:  # the last three from tags like !!bool
        raise source.error(None, f"not valid YAML: {str(error).splitlines()[0]}") from None
    if len(documents) > 1:
        raise source.error(None, f"holds {len(documents)} YAML documents; expected one")
    return documents[0] if documents else None


def _descend(source: Source, path: list[str | int]) -> tuple[Any, int | None]:
    """The node and line of the deepest part of a path that a checked YAML or JSON text has."""
    try:
        node, line = yaml.compose(source.text, _Loader), None
    except yaml.YAMLError:
        return None, None
    for step in path:
        if isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
            start = node = node.value[step]
        elif isinstance(node, yaml.MappingNode) and (
            found := [pair for pair in node.value if str(pair[0].value).strip().lower() == str(step).lower()]
        ):
            start, node = found[0]
        else:
            break
        line = start.start_mark.line + 1
    return node, line


def line_of(source: Source, path: list[str | int]) -> int | None:
    return _descend(source, path)[1]


def key_lines(source: Source, key: str) -> dict[str, int]:
    """The line of each entry of a top-level mapping."""
    node, _ = _descend(source, [key])
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return {str(name.value): name.start_mark.line + 1 for name, _ in pairs}
