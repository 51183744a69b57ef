"""The one place where a study's files are read and decoded. It keeps their bytes, so they can travel."""

import codecs
import os
import posixpath
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from designer.language import limits
from designer.language.errors import NOWHERE, Place, StudyError, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""})


@dataclass(frozen=True)
class ColumnReading:
    """How one column of a table was read."""

    file: str
    column: str
    read_as: str
    unit: str


class Files:
    """Files by key, a path relative to the study's folder. Given `contents`, the disk is never touched."""

    def __init__(self, folder: str, contents: Mapping[str, bytes] | None = None) -> None:
        self.folder = folder
        self.contents = dict(contents or {})
        self.warnings: list[str] = []
        self.columns: list[ColumnReading] = []
        self.included: list[str] = []
        self.asked: list[str] = []  # the key of each read, in order
        self._sealed = contents is not None
        self._keys: dict[str, str] = {}

    def key(self, name: str, place: Place = NOWHERE) -> str:
        """A name counts from the folder of the file that holds it."""
        holder = self._keys.get(place.file, "")
        name = name.replace("\\", "/")
        return name if os.path.isabs(name) else posixpath.normpath(posixpath.join(posixpath.dirname(holder), name))

    def shown(self, key: str) -> str:
        shown = os.path.normpath(os.path.join(self.folder, key))
        self._keys[shown] = key
        return shown

    def read(self, name: str, place: Place = NOWHERE, most: int = limits.FILE_BYTES) -> tuple[str, bytes]:
        """The file's name as messages show it, and its bytes."""
        key = self.key(name, place)
        self.asked.append(key)
        if key not in self.contents:
            if self._sealed:
                raise StudyError(f"'{name}' is not among the study's stored files.", place)
            self.contents[key] = _from_disk(Path(self.folder, key), place, most)
        return self.shown(key), self.contents[key]

    def decode(self, data: bytes, shown: str, declared: str | None = None) -> str:
        """Text with plain line ends and composed accents, however it was saved."""
        encoding = _marked_encoding(data) or declared
        try:
            text = data.decode(encoding or "utf-8")
        except (LookupError, ValueError) as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            if encoding or re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]", data):
                raise StudyError(
                    f"this is not valid {encoding or 'UTF-8 or Windows-1252'} text. Save the file as UTF-8.",
                    Place(shown, line),
                ) from None
            text = data.decode("cp1252")
            self.warnings.append(f"{shown}:{line}: not UTF-8, so read as Windows-1252. If names look wrong, use UTF-8.")
        if "\0" in text:
            raise StudyError("this is not a text file. Save it as UTF-8 text.", Place(shown, 1))
        return tidy(re.sub(r"\r+\n|\r", "\n", text.rstrip("\x1a")))


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for zeros, letters, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in letters:
            return encoding
    return None


def _from_disk(path: Path, place: Place, most: int) -> bytes:
    try:
        if not path.is_file():
            beside = sorted(entry.name for entry in path.parent.iterdir()) if path.parent.is_dir() else []
            hint = suggest(path.name, beside)
            raise StudyError(f"there is no file '{path}'. {hint if '?' in hint else 'Check the path.'}", place)
        if path.stat().st_size > most:
            raise StudyError(f"'{path}' is over the limit of {most // 1_000_000} MB. Split or shorten it.", place)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise StudyError(f"cannot read '{path}': {getattr(error, 'strerror', None) or error}.", place) from None


def layout(keys: Iterable[str]) -> dict[str, str]:
    """A path inside one folder for each key, such that relative names between the files still hold."""
    keys = list(keys)
    parents = "study/" * max((key.split("/").count("..") for key in keys if not os.path.isabs(key)), default=0)
    return {
        key: f"elsewhere/{index}/{posixpath.basename(key)}" if os.path.isabs(key) else posixpath.normpath(parents + key)
        for index, key in enumerate(keys)
    }
