"""YAML to a tree of plain values. No tag is obeyed, so no Python object is ever built."""

import re
from pathlib import Path
from typing import Any

import attrs
import yaml

from d2dsim.config.tree import Node, Place
from d2dsim.errors import InputError
from d2dsim.tables.text import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 40
MAX_VALUES = 200_000

# YAML 1.2's scalars. PyYAML's own are 1.1's, where `30:00` is 1800 and `1e-3` is text.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_FLOAT = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]{1,2})?")
# No-break and other typographic spaces, which come with text that is copied from a page.
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")


def read_yaml(path: Path) -> Node:
    """Read a scenario file."""
    place = Place(str(path), folder=path.parent)
    return parse_yaml(read_text(path, max_bytes=MAX_BYTES), place, numbered=True)


def parse_yaml(text: str, place: Place, numbered: bool = False) -> Node:
    """Parse one YAML document. With `numbered`, places carry line numbers."""
    text = _with_plain_spaces(text)
    builder = _Builder(text, place, numbered)
    try:
        return builder.document()
    except yaml.MarkedYAMLError as error:
        tabbed = "'\\t'" in str(error.problem)
        hint = "Indent with spaces." if tabbed else "Check the indentation, brackets and quotes."
        if error.context and error.context_mark and numbered:
            hint += f" This was {error.context} from line {error.context_mark.line + 1}."
        if re.search(r"[{\[,][^\n\"']*\$\{", text):
            hint += ' Within braces or brackets an expression needs quotes, as in "${n}".'
        if odd := _ODD_SPACE.search(text):
            line = text.count("\n", 0, odd.start()) + 1
            hint += f" Line {line} has a no-break space or the like, which YAML takes for a letter."
        problem = f"broken YAML: {error.problem}"
        raise builder.at(error.problem_mark).error(problem, hint=hint) from None
    except yaml.reader.ReaderError as error:
        raise InputError(
            "broken YAML: it holds a control character",
            file=place.source,
            line=text.count("\n", 0, error.position) + 1,
            hint="Save the file as plain text.",
        ) from None
    except (ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise place.error(f"broken YAML: {error}") from None


def _with_plain_spaces(text: str) -> str:
    """Make the odd spaces between keys and values plain. Those within a value are its text."""
    if (plain := _ODD_SPACE.sub(" ", text)) == text:
        return text
    letters = list(plain)
    try:
        for event in yaml.parse(plain, Loader=yaml.BaseLoader):
            if isinstance(event, yaml.ScalarEvent) and event.start_mark and event.end_mark:
                span = slice(event.start_mark.index, event.end_mark.index)
                letters[span] = text[span]
    except (yaml.YAMLError, ValueError, OverflowError):
        return text
    return "".join(letters)


class _Builder:
    """Builds the tree from the parser's events, so that limits apply before any expansion."""

    def __init__(self, text: str, place: Place, numbered: bool) -> None:
        self._events = yaml.parse(text, Loader=yaml.BaseLoader)
        self._place = place
        self._numbered = numbered
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        self._values = 0
        self._deepest = 0

    def at(self, mark: Any) -> Place:
        return attrs.evolve(self._place, line=mark.line + 1 if mark and self._numbered else None)

    def document(self) -> Node:
        documents = [self._node(e, ()) for e in self._events if isinstance(e, yaml.NodeEvent)]
        if len(documents) > 1:
            raise documents[1].place.error("a second YAML document", hint="Remove the '---' line.")
        return documents[0] if documents else Node(None, self._place)

    def _node(self, event: Any, path: tuple[str, ...]) -> Node:
        place = self.at(event.start_mark)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise place.error(f"the alias *{event.anchor} has no finished anchor above it")
            node, values, height = self._anchors[str(event.anchor)]
            self._count(place, values, len(path) + height)
            return node
        if event.tag:
            raise place.error(
                f"the tag {event.tag} is not allowed", ".".join(path), "Write plain values."
            )
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(place, 1, len(path))
        if isinstance(event, yaml.ScalarEvent):
            node = Node(event.value if event.style else _scalar(event.value), place)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = enumerate(iter(self._next_item, None))
            node = Node([self._node(item, (*path, str(i))) for i, item in items], place)
        else:
            node = Node(self._mapping(path), place)
        if event.anchor:
            size = (self._values - values_before, self._deepest - len(path))
            self._anchors[event.anchor] = (node, *size)
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _mapping(self, path: tuple[str, ...]) -> dict[str, Node]:
        mapping: dict[str, Node] = {}
        for event in iter(self._next_item, None):
            place = self.at(event.start_mark)
            if not isinstance(event, yaml.ScalarEvent):
                raise place.error("a key must be plain text", ".".join(path))
            if (key := event.value) in mapping:
                first = mapping[key].place.line
                hint = f"It is also on line {first}: keep one." if first else "Keep one."
                raise place.error("duplicate key", ".".join((*path, key)), hint)
            mapping[key] = Node(self._node(next(self._events), (*path, key)).value, place)
        if inherited := mapping.pop("<<", None):
            sources = inherited.value if isinstance(inherited.value, list) else [inherited]
            for source in sources:
                if not isinstance(source.value, dict):
                    raise inherited.place.error("'<<' takes mappings", ".".join(path))
                mapping = source.value | mapping
        return mapping

    def _next_item(self) -> Any:
        event = next(self._events)
        return None if isinstance(event, yaml.CollectionEndEvent) else event

    def _count(self, place: Place, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise place.error(f"values are nested more than {MAX_DEPTH} deep")
        if self._values > MAX_VALUES:
            raise place.error(f"more than {MAX_VALUES:,} values, counting what aliases repeat")


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text
