"""The JSON file that says what a folder's chunks are."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from strucchg._errors import DataError
from strucchg.batch._identity import digest
from strucchg.batch._job import Layout

#: Readers of Parquet folders skip names that start with an underscore or a dot.
MANIFEST = "_manifest.json"
FORMAT = "strucchg batch"
FORMAT_VERSION = 1
_LARGEST = 2**28
# What made the draws is no part of what they are, so the checksum leaves it out.
_UNCHECKED = ("checksum", "package_version", "instruction_set")
_OWN = {"format", "format_version", "id", "draws", "series", "labels", *_UNCHECKED}


@dataclass(frozen=True)
class Manifest:
    """`recipe` is all that the results depend on: the job, its seed and what is kept."""

    id: str
    draws: int
    recipe: Mapping[str, Any]
    layout: Layout
    package_version: str
    instruction_set: str

    def entries(self) -> dict[str, Any]:
        """The content of the file."""
        names, labels = self.layout.names, self.layout.periods
        whole = bool(labels) and all(isinstance(label, int) for label in labels)
        consecutive = whole and list(labels) == [labels[0] + at for at in range(len(labels))]
        entries = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "package_version": self.package_version,
            "instruction_set": self.instruction_set,
            "id": self.id,
            "draws": self.draws,
            **self.recipe,
            "series": [{"name": name, "by_period": dated} for name, dated in names.items()],
            "labels": {"first": labels[0], "last": labels[-1]} if consecutive else list(labels),
        }
        return entries | {"checksum": _checksum(entries)}

    def content(self) -> bytes:
        return json.dumps(self.entries(), indent=1, allow_nan=False).encode() + b"\n"


def recipe_of(description: Mapping[str, Any], **own: Any) -> dict[str, Any]:
    """Merge a job's description with the batch's own entries, so that none hides another."""
    taken = _OWN | set(own)
    return own | {f"job.{key}" if key in taken else key: x for key, x in description.items()}


def read_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest; None if it has none."""
    file = folder / MANIFEST
    damaged = DataError(
        f"{file} is damaged or was edited, so the chunks beside it cannot be trusted. Restore it, "
        "or run the batch into a new folder."
    )
    try:
        if not file.exists():
            return None
        if not file.is_file() or file.stat().st_size > _LARGEST:
            raise damaged
        entries = json.loads(file.read_bytes())
    except OSError as error:
        raise DataError(f"Cannot read {file}: {error.strerror}.") from error
    except (ValueError, RecursionError):
        raise damaged from None
    if not isinstance(entries, dict) or entries.get("format") != FORMAT:
        raise DataError(f"{file} is not the manifest of a strucchg batch.")
    version = entries.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise DataError(
            f"{folder} holds a batch in a newer format, version {version}; this strucchg reads "
            f"up to version {FORMAT_VERSION}. Upgrade strucchg."
        )
    if not entries.keys() >= _OWN or entries["checksum"] != _checksum(entries):
        raise damaged
    labels = entries["labels"]
    if isinstance(labels, dict):
        labels = list(range(labels["first"], labels["last"] + 1))
    return Manifest(
        entries["id"],
        entries["draws"],
        {key: value for key, value in entries.items() if key not in _OWN},
        Layout({item["name"]: item["by_period"] for item in entries["series"]}, labels),
        str(entries["package_version"]),
        str(entries["instruction_set"]),
    )


def _checksum(entries: Mapping[str, Any]) -> str:
    return digest({key: value for key, value in entries.items() if key not in _UNCHECKED})
