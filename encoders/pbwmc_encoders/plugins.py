"""Loading other people's encodings, and turning their failures into one-line errors."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from zlib import crc32

from .errors import EncodingError
from .interface import Encoding, EncodingSink, Group, Tightener

ENTRY_POINT_GROUP = "pbwmc.encodings"


def registered() -> dict[str, str]:
    """The `module:attribute` behind each entry point's name. Nothing is imported."""
    from importlib.metadata import entry_points

    # An entry point's value may end in extras, in brackets.
    return {entry.name: entry.value.partition("[")[0].strip() for entry in entry_points(group=ENTRY_POINT_GROUP)}


def load(name: str, reference: str) -> Encoding:
    """The encoding at `file.py:attribute` or `module:attribute`, under the given name."""
    place, _, path = (part.strip() for part in reference.rpartition(":"))
    if not place or not path:
        raise EncodingError(f"cannot load encoding {name!r}: expected file.py:name or module:name")
    with _reported_as(f"cannot load encoding {name!r}"):
        found: object = _import_file(Path(place)) if place.endswith(".py") else import_module(place)
    for attribute in path.split("."):
        if not hasattr(found, attribute):
            nearest = get_close_matches(attribute, dir(found))
            hint = f"; did you mean {' or '.join(nearest)}?" if nearest else ""
            raise EncodingError(f"cannot load encoding {name!r}: {place} has no {path!r}{hint}")
        found = getattr(found, attribute)
    if isinstance(found, Encoding):
        return _with_reported_failures(replace(found, name=name))
    if callable(found):
        summary = (found.__doc__ or "").strip().partition("\n")[0]
        return _with_reported_failures(Encoding(name, summary or "A plug-in", "", found))
    raise EncodingError(f"cannot load encoding {name!r}: {path!r} is neither an Encoding nor a function")


def _import_file(path: Path) -> ModuleType:
    path = path.expanduser().resolve()
    # The file's own name could shadow an installed module, or another plug-in.
    module_name = f"_pbwmc_plugin_{crc32(bytes(path)):08x}"
    spec = spec_from_file_location(module_name, path)
    assert spec is not None and spec.loader is not None
    # Dataclasses look their module up while the file runs.
    module = sys.modules[module_name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _with_reported_failures(encoding: Encoding) -> Encoding:
    reported = _reported_as(f"encoding {encoding.name!r} failed")
    if encoding.encode is not None:
        return replace(encoding, encode=reported(encoding.encode))
    assert encoding.build is not None
    build: Callable[[EncodingSink, Sequence[Group]], Tightener] = reported(encoding.build)
    return replace(encoding, build=lambda sink, groups: reported(build(sink, groups)))


@contextmanager
def _reported_as(what: str) -> Iterator[None]:
    try:
        yield
    except (EncodingError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        cause = " ".join(str(error).split())
        raise EncodingError(f"{what}: {type(error).__name__}: {cause}") from error
