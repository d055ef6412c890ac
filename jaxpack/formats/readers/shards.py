"""The files that a folder or a glob names as the shards of one table."""

import contextlib
import glob
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path
from urllib.parse import unquote

from jaxpack.errors import InputError, Unheeded, require, shorten

ENDINGS = ".parquet", ".arrow", ".arrows", ".feather"

# Text may start with PAR1 too, but not with a control character after it.
_MAGIC = re.compile(rb"PAR[1E][\x00-\x08\x0e-\x1f]|ARROW1\x00\x00|\xff\xff\xff\xff")
_MAX_FILES = 100_000
_MARKER = re.compile(r"\..*|_[^=]*|cache-\w+\.arrow")  # Examples are .part-0.crc and _SUCCESS.
_DESCRIPTION = re.compile(r"(?:readme|licen[cs]e).*|dataset_infos?\.json|.*\.(?:md|ya?ml)", re.I)
_LOGS = "_delta_log", ".hoodie"
_SPLIT = re.compile(r"(?<![a-z=])(?:train|test|validation|val|valid|dev|eval)(?![a-z=])")
_NUMBERED = re.compile(r"(.*?)\d+-of-(\d+)\D*")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"

Partition = dict[str, str | None]  # The columns that folders such as lang=en give to a shard.


def is_columnar(data: bytes) -> bool:
    return bool(_MAGIC.match(data))


def is_columnar_file(path: Path) -> bool:
    """Return whether this is Parquet or Arrow. A pipe is left alone, as a look would consume it."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with open(path, "rb") as stream:
                return is_columnar(stream.read(8))
    return False


def is_sharded(path: Path) -> bool:
    """Return whether this is a folder or a glob. A file that is named like a glob is neither."""
    return os.path.isdir(path) or (glob.has_magic(str(path)) and not os.path.exists(path))


def find_shards(given: Path, notes: list[str]) -> dict[Path, Partition]:
    """Return the shards in order, and note what is passed over or missing."""
    root, matches = given, [given]
    if not given.is_dir():
        root = Path(*takewhile(lambda part: not glob.has_magic(part), given.parts))
        matches = sorted(map(Path, glob.glob(str(given), recursive=True)), key=_naturally)
        matches = [m for m in matches if not any(map(_MARKER.fullmatch, m.relative_to(root).parts))]
        require(matches, "no file matches it. Check the path.")
    _refuse_logged(root)
    seen: set[Path] = set()
    files = list(islice((file for match in matches for file in _below(match, seen)), _MAX_FILES))
    require(len(files) < _MAX_FILES, f"it has {_MAX_FILES:,} files or more. Name fewer.")
    # A shard that is empty or cut short is known by its ending, and must not go unseen.
    names = {file: file.relative_to(root) for file in files}
    shards = {f: name for f, name in names.items() if f.suffix in ENDINGS or is_columnar_file(f)}
    require(
        shards,
        "it has no Parquet or Arrow files, and only those are read as one table. Name one file.",
    )
    splits = sorted({word for name in shards.values() for word in _SPLIT.findall(str(name))[:1]})
    require(
        len(splits) < 2 or root != given,
        f"it holds several splits: {', '.join(splits)}. Name the folder of one, or its files by a "
        f"glob such as '{given / '**' / 'train*'}'.",
    )
    if len(shards) > 1:
        first, *_, last = shards.values()
        notes.append(f"{len(shards):,} files are read as one table, from {first} to {last}.")
    others = [n for f, n in names.items() if f not in shards and not _DESCRIPTION.fullmatch(n.name)]
    if others:
        listed = shorten(list(map(str, others)), 200)
        text = f"These are not Parquet or Arrow, and are not read: {listed}."
        notes.append(Unheeded(f"{text} If they hold rows, convert them."))
    notes += _missing(list(shards.values()))
    return {file: _partition(name) for file, name in shards.items()}


def _naturally(path: Path) -> list[list[str | int]]:
    """Return a key that puts part-2 before part-10."""
    runs = (re.split(r"([0-9]+)", part) for part in path.parts)
    return [[int(run) if at % 2 else run for at, run in enumerate(part)] for part in runs]


def _below(path: Path, seen: set[Path]) -> Iterator[Path]:
    """Yield the file, or the files below the folder. A link to a folder that was `seen` is not."""
    if not path.is_dir():
        yield path
    elif path.resolve() not in seen:
        seen.add(path.resolve())
        for entry in _entries(path):
            yield from _below(entry, seen)


def _entries(folder: Path) -> list[Path]:
    """Return what the folder holds. One from `save_to_disk` lists its shards, without caches."""
    if os.path.exists(folder / "dataset_dict.json"):
        raise InputError("it holds several splits. Name the folder of one, such as train.")
    _refuse_logged(folder)
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        listed = json.loads((folder / "state.json").read_bytes())["_data_files"]
        return [folder / Path(entry["filename"]).name for entry in listed]
    try:
        entries = [entry for entry in folder.iterdir() if not _MARKER.fullmatch(entry.name)]
    except OSError as error:
        raise InputError(f"{folder} cannot be read ({error.strerror}). Check the path.") from None
    return sorted(entries, key=lambda entry: (_naturally(entry), entry))


def _refuse_logged(folder: Path) -> None:
    require(
        not any(os.path.isdir(folder / name) for name in _LOGS),
        "it is a Delta Lake or Hudi table, whose files also hold deleted and replaced rows. "
        "Export the table as plain Parquet.",
    )


def _missing(names: list[Path]) -> list[str]:
    """Warn if names such as train-00001-of-00004 promise more shards than there are."""
    series = Counter(m.groups() for name in names if (m := _NUMBERED.fullmatch(str(name))))
    return [
        Unheeded(
            f"Only {count:,} of the {int(total):,} shards {start}*-of-{total} are read. "
            "If the others count too, fetch them or widen the glob."
        )
        for (start, total), count in series.items()
        if count < int(total)
    ]


def _partition(name: Path) -> Partition:
    pairs = (map(unquote, part.split("=", 1)) for part in name.parts[:-1] if "=" in part[1:])
    return {key: None if value == _NO_VALUE else value for key, value in pairs}
