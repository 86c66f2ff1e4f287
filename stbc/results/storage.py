"""Files that are either whole or absent, and that show when they have been damaged."""

import errno
import hashlib
import json
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from stbc.errors import StbcError, located
from stbc.text import read_text

FORMAT = 1
MAX_MEGABYTES = 256
PARTIAL = ".stbc-partial"

T = TypeVar("T")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Word a failure of the file system."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = "Free some space" if full else "Choose a folder that you may write in"
        raise StbcError(
            f"{path}: cannot be written ({error.strerror}). {mend}, and run the command again. "
            "What was saved before is unharmed."
        ) from None


def write(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, once the new content is safely on disk."""
    partial = path.parent / f".{uuid.uuid4().hex}{PARTIAL}"
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


def checksum(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:32]


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def write_sealed(path: Path, value: Any) -> None:
    """A dataclass as JSON, a field to a line, with the format's number and a checksum."""
    data = {"format": FORMAT} | _adapter(value.__class__).dump_python(value, mode="json")
    data["checksum"] = checksum(data)
    lines = (f"{json.dumps(key)}: {json.dumps(item)}" for key, item in data.items())
    write(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_sealed(path: Path, kind: type[T], mend: str) -> T:
    with located(path):
        try:
            data = json.loads(read_text(path, MAX_MEGABYTES))
            if (number := data["format"]) > FORMAT:
                raise _Newer(f"has format {number}, from a newer stbc. Upgrade to open it.")
            if data.pop("checksum") != checksum(data):
                raise ValueError
            value: T = _adapter(kind).validate_python(data)
        except _Newer:
            raise
        except (ValueError, TypeError, KeyError, RecursionError):
            raise StbcError(f"is damaged, unreadable or not from stbc. {mend}") from None
    return value


class _Newer(StbcError):
    pass
