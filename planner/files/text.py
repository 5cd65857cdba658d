"""The one place where files become text and text becomes files: gzip, encodings, limits, atomic writes."""

import codecs
import gzip
import io
import logging
import os
import re
import secrets
import shutil
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TextIO, cast

from planner.errors import InputError

FilePath = str | os.PathLike[str]
Note = Callable[[str], None]  # is told what a reader assumed

MEGABYTE = 1 << 20
MAX_DOCUMENT_BYTES = 64 * MEGABYTE
log_note: Note = logging.getLogger(__name__).warning

_UNKNOWN = "unknown"
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# UTF-8 and other code pages, misread as Windows-1252, give runs of accents or symbols inside words.
_NOT_WESTERN = re.compile(
    r"[ÂÃ][^\x00-\x7f]|[^\x00-\x7f]{4}|[£¥¦¨¯³¹¼½¾ŸŽžˆ˜‡ƒ][^\W\d]|[^\W\d][£¥¦¨¯³¹¼½¾Ÿˆ˜‡ƒ]|\ufffd"
)


def read_text(
    path: FilePath, *, encoding: str | None = None, limit: int = MAX_DOCUMENT_BYTES, note: Note = log_note
) -> str:
    with open_text(path, encoding=encoding, limit=limit, note=note) as file:
        return file.read()


@contextmanager
def open_text(
    path: FilePath, *, encoding: str | None = None, limit: int = MAX_DOCUMENT_BYTES, note: Note = log_note
) -> Iterator[TextIO]:
    """A stream of the file's text with plain line ends, whatever its compression and encoding.

    `encoding` is for a file that turns out not to be Unicode, so one option serves a mix of files.
    An unknown code page does no harm in a title or comment, so it is left for `check_decoded` to refuse.
    """
    try:
        with _open_bytes(path, limit) as raw:
            chosen = _choose_encoding(raw, path, encoding, limit, note)
            raw.seek(0)
            codec, errors = ("utf-8", "replace") if chosen == _UNKNOWN else (chosen, "strict")
            with io.TextIOWrapper(raw, codec, errors) as file:
                yield file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip data is damaged or cut short ({error})") from None
    except UnicodeError as error:
        raise InputError(
            f"{path}: not text in the encoding that it is marked or said to have ({error})"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None


def check_decoded(text: str, place: str) -> None:
    """Refuse a value that holds bytes of an unknown code page."""
    if "\ufffd" in text:
        raise InputError(
            f"{place}: not UTF-8, and the file does not say which code page it is in; "
            "save it as UTF-8, or give --encoding (such as cp1250 or cp1251) where the command has it"
        )


def write_text(path: FilePath, text: str | Iterable[str]) -> None:
    """Write UTF-8, gzipped if the name ends in .gz. Text that comes in pieces is never held whole."""
    pieces = (piece.encode() for piece in ([text] if isinstance(text, str) else text))
    write_bytes(path, _gzipped(pieces) if str(path).lower().endswith(".gz") else pieces)


def _gzipped(pieces: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(6, wbits=16 + zlib.MAX_WBITS)  # with gzip's header, and no time in it
    yield from map(packer.compress, pieces)
    yield packer.flush()


def write_bytes(path: FilePath, pieces: Iterable[bytes]) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    try:
        if _is_stream(path):
            sys.stdout.flush()
            with open(path, "ab") as stream:
                stream.writelines(pieces)
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".greente-{secrets.token_hex(6)}.tmp")
        try:
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None


def check_output(path: FilePath | None, *inputs: FilePath | None) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace another named file."""
    if path is None:
        return
    if os.path.isdir(path):
        raise InputError(f"{path}: cannot write it: it is a folder")
    if not os.path.isdir(Path(path).parent):
        raise InputError(f"{path}: cannot write it: there is no folder {Path(path).parent}")
    if not _is_stream(path):
        target = Path(os.path.realpath(path))
        for place in (target.parent, target):
            if os.path.exists(place) and not os.access(place, os.W_OK):
                raise InputError(f"{path}: cannot write it: {place} is read-only")
    for other in inputs:
        if other is not None and os.path.realpath(other) == os.path.realpath(path):
            raise InputError(f"{path}: writing it would overwrite {other}; choose another name")


def _is_stream(path: FilePath) -> bool:
    """A device or pipe must not be replaced, nor the file that the shell has sent standard output to."""
    is_descriptor = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))
    return is_descriptor or (os.path.exists(path) and not os.path.isfile(path))


def format_suffix(path: FilePath) -> str:
    """The suffix that tells the format: ".json" for "Plan.JSON.gz"."""
    return Path(str(path).lower().removesuffix(".gz")).suffix


@contextmanager
def _open_bytes(path: FilePath, limit: int) -> Iterator[IO[bytes]]:
    with open(path, "rb") as file:
        raw: IO[bytes] = file
        if not os.path.isfile(path):  # a pipe can be read only once
            limit = min(limit, MAX_DOCUMENT_BYTES)
            raw = io.BytesIO(file.read(limit + 1))
        _check_size(raw.seek(0, os.SEEK_END), path, limit)
        raw.seek(0)
        magic = raw.read(4)
        raw.seek(0)
        if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path}: this is a workbook or zip archive; save it as CSV, or unpack it")
        yield cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if magic.startswith(b"\x1f\x8b") else raw


def _check_size(size: int, path: FilePath, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path}: larger than the limit of {limit // MEGABYTE} MB (unpacked)")


def _choose_encoding(raw: IO[bytes], path: FilePath, given: str | None, limit: int, note: Note) -> str:
    """Reads the whole stream once, which also holds it to the size limit before anything is parsed."""
    chunk = raw.read(MEGABYTE)
    encoding, fallback = _marked_encoding(chunk), given or _declared_encoding(chunk)
    utf8 = codecs.getincrementaldecoder("utf-8")()
    size, line, legacy = 0, 1, None
    while chunk:
        size += len(chunk)
        _check_size(size, path, limit)
        following = raw.read(MEGABYTE)
        if encoding is None and legacy is None:
            try:
                utf8.decode(chunk, final=not following)
            except UnicodeDecodeError as error:
                legacy = fallback or _legacy_encoding(
                    chunk, f"{path}, line {line + chunk.count(10, 0, error.start)}", note
                )
            line += chunk.count(10)
        chunk = following
    try:
        "".encode(fallback if fallback and (given or legacy) else "utf-8")
    except LookupError:
        raise InputError(f"{path}: no encoding is named {fallback!r}; try cp1252 or cp1250") from None
    return encoding or legacy or "utf-8"


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared_encoding(start: bytes) -> str | None:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w.-]+)", start[:200], re.IGNORECASE)
    return declared[1].decode() if declared else None


def _legacy_encoding(chunk: bytes, place: str, note: Note) -> str:
    if b"\0" in chunk:
        raise InputError(f"{place}: this is not a text file")
    text = chunk.decode("cp1252", errors="replace")
    if _NOT_WESTERN.search(text):
        return _UNKNOWN
    sample = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    note(f"{place}: not UTF-8; read as Windows-1252, which gives {sample[0] if sample else ''!r}")
    return "cp1252"
