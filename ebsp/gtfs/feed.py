"""The files of a feed, in a zip or a folder."""

import io
import logging
import os
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PurePosixPath
from typing import IO

import pandas as pd

from ebsp.core.errors import InputError
from ebsp.files.encodings import STRAY_BYTES, guess_code_page, unicode_encoding

logger = logging.getLogger(__name__)

MAX_UNPACKED_BYTES = 8 * 10**9
CHUNK_ROWS = 250_000
_BLOCK_BYTES = 2**20
_NAMED_THINGS = ("stops.txt", "routes.txt", "trips.txt", "agency.txt")


class Feed:
    """Reads files by their names in the GTFS reference. Nothing is unpacked to disk."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        sizes = self._sizes()
        folder = self._folder_of_feed(sizes)
        self.members = {member.name.lower(): member for member in sizes if member.parent == folder}
        if (unpacked := sum(sizes[member] for member in self.members.values())) > MAX_UNPACKED_BYTES:
            limit = f"the limit is {MAX_UNPACKED_BYTES / 1e9:g} GB"
            raise InputError(f"{self.path}: unpacks to {unpacked / 1e9:.1f} GB; {limit}")
        self.is_large = unpacked > 10**9
        self.encoding = cache(self._encoding)
        self._sample = cache(self._non_ascii_sample)

    def __contains__(self, name: str) -> bool:
        return name in self.members

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            raise InputError(*(f"{self.path}: the feed has no {name}" for name in missing))

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        member = str(self.members[name])
        if self.path.is_dir():
            with (self.path / member).open("rb") as file:
                yield file
            return
        try:
            with zipfile.ZipFile(self.path) as archive, archive.open(self._entries[member]) as entry:
                yield entry
        # RuntimeError is how zipfile reports a password or an unknown compression method.
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{self.path}: cannot unpack {name} ({error})") from error

    @contextmanager
    def open_text(self, name: str) -> Iterator[IO[str]]:
        encoding = self.encoding(name)
        with self.open(name) as file:
            yield io.TextIOWrapper(file, encoding, STRAY_BYTES, newline="")

    def header(self, name: str) -> tuple[int, str]:
        """The number of empty lines above a file's header, and its delimiter ("" for an empty file)."""
        with self.open_text(name) as file:
            for skipped, line in enumerate(file):
                if line.strip():
                    return skipped, max(",;\t", key=line.count)
        return 0, ""

    def table(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        only: Collection[str] | None = None,
    ) -> pd.DataFrame:
        """Columns as trimmed text, indexed by row number; no rows if the file is absent.

        The file is read in chunks. With `only`, just the rows whose first column is in it are kept.
        """
        columns = [*required, *optional]
        parts = [pd.DataFrame(columns=columns, dtype=str)]
        for chunk in self._chunks(name, columns):
            if missing := [column for column in required if column not in chunk]:
                raise InputError(*(f"{name}: the column {column} is missing" for column in missing))
            if only is not None:
                chunk = chunk[chunk[required[0]].str.strip().isin(only)]
            chunk = chunk.reindex(columns=columns, fill_value="").apply(lambda cells: cells.str.strip())
            parts.append(chunk[(chunk != "").any(axis=1)])
        return pd.concat(parts)

    def _chunks(self, name: str, columns: Collection[str]) -> Iterator[pd.DataFrame]:
        skipped, delimiter = self.header(name) if name in self else (0, "")
        if not delimiter:
            return
        with self.open_text(name) as file:
            try:
                for chunk in pd.read_csv(
                    file,
                    sep=delimiter,
                    skiprows=skipped,
                    usecols=lambda cell: column_name(cell) in columns,
                    index_col=False,
                    dtype=str,
                    na_filter=False,
                    skipinitialspace=True,
                    skip_blank_lines=False,
                    chunksize=CHUNK_ROWS,
                ):
                    chunk = chunk.rename(columns=column_name).set_axis(chunk.index + skipped + 2)
                    yield chunk.loc[:, ~chunk.columns.duplicated()]
            except pd.errors.ParserError as error:
                raise InputError(f"{name}: not valid CSV; is a quote left open? ({error})".strip()) from error

    def _encoding(self, name: str) -> str:
        if encoding := unicode_encoding(self._sample(name)):
            return encoding
        samples = [self._sample(other) for other in {name, *_NAMED_THINGS} if other in self]
        legacy = b"\n".join(sample for sample in samples if not unicode_encoding(sample))
        related = [
            sample.decode(known, "replace") for sample in samples if (known := unicode_encoding(sample))
        ]
        code_page = guess_code_page(legacy, related)
        logger.warning("%s: not UTF-8, so read as %s", name, code_page)
        return code_page

    def _non_ascii_sample(self, name: str) -> bytes:
        """The file's start, and enough of its lines beyond ASCII to tell the encoding by."""
        with self.open(name) as file:
            sample = file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES)
            while len(sample) < 8 * _BLOCK_BYTES and (block := file.read(_BLOCK_BYTES)):
                block += file.readline(_BLOCK_BYTES)
                sample += b"" if block.isascii() else block
        return sample

    def _sizes(self) -> dict[PurePosixPath, int]:
        if self.path.is_dir():
            sizes = {}
            for folder, subfolders, names in os.walk(self.path):
                if "stop_times.txt" in map(str.lower, names):
                    subfolders.clear()
                    for file in filter(Path.is_file, (Path(folder, name) for name in names)):
                        sizes[PurePosixPath(file.relative_to(self.path).as_posix())] = file.stat().st_size
            return sizes
        if not self.path.exists():
            raise InputError(f"{self.path}: no such file or folder")
        try:
            with zipfile.ZipFile(self.path) as archive:
                files = [entry for entry in archive.infolist() if not entry.is_dir()]
        except (zipfile.BadZipFile, NotImplementedError) as error:
            raise InputError(
                f"{self.path}: not a zip file or a folder; was the download cut short?"
            ) from error
        self._entries = {str(PurePosixPath(entry.filename.replace("\\", "/"))): entry for entry in files}
        return {PurePosixPath(member): entry.file_size for member, entry in self._entries.items()}

    def _folder_of_feed(self, members: Collection[PurePosixPath]) -> PurePosixPath:
        folders = sorted({member.parent for member in members if member.name.lower() == "stop_times.txt"})
        if not folders:
            inner = ", ".join(str(member) for member in members if member.suffix == ".zip")
            hint = f"; unpack it and give one of {inner}" if inner else ""
            raise InputError(f"{self.path}: not a GTFS feed; it has no stop_times.txt{hint}")
        if not all(folder.is_relative_to(folders[0]) for folder in folders):
            raise InputError(f"{self.path}: holds several feeds ({', '.join(map(str, folders))}); give one")
        return folders[0]


def column_name(cell: str) -> str:
    return cell.strip('\ufeff" \t\xa0').lower().replace(" ", "_")
