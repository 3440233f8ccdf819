"""Reads users' text files, and detects their encoding."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from tcas_env.errors import InputError

# UTF-32 comes first: its little-endian byte order mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
MAX_KEY_PARTS = 16
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_KEY_PARTS}}}"""
)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """Reads a regular file. A file larger than `limit_bytes` raises an error and is not read."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file.")
        size = path.stat().st_size
        if size > limit_bytes:
            raise InputError(f"{path} has {size:,} bytes, and the limit is {limit_bytes:,}.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def decode(content: bytes, name: str) -> str:
    """Decodes UTF-8, UTF-16, UTF-32 or a Western code page to text with Unix line endings."""
    encoding = _declared_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name} is damaged {encoding} text: {error.reason}.") from error
        # Numbers and keywords are ASCII in every code page, so only labels depend on this choice.
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str) -> dict[str, Any]:
    """Like `tomllib.loads`, whose memory grows with the square of a key's dotted parts."""
    if _LONG_KEY.search(re.sub(r"(?m)^[ \t]*+#.*", "", text)):
        raise ValueError(f"a key has more than {MAX_KEY_PARTS} dotted parts")
    return tomllib.loads(text)


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
    even, odd = content[0:64:2], content[1:64:2]
    if odd and not any(odd) and all(even):
        return "utf-16-le"
    if even and not any(even) and all(odd):
        return "utf-16-be"
    return None
