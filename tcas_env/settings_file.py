"""Settings as a TOML file."""

import re
import unicodedata
from os import PathLike
from pathlib import Path

from tcas_env.config import Config
from tcas_env.errors import InputError
from tcas_env.text import decode, parse_toml, read_bytes

FORMAT_VERSION = 1
MAX_BYTES = 1_000_000


def load_config(path: str | PathLike[str], base: Config | None = None) -> Config:
    """Reads a `Config` from a TOML file. Raises `InputError` if the file is invalid.

    The file's settings override `base` if it is given, and otherwise the file's own `preset`.
    """
    path = Path(path)
    text = decode(read_bytes(path, MAX_BYTES), str(path))
    try:
        # Keys and words are lower-case ASCII, so case and no-break spaces carry no meaning.
        settings = parse_toml(unicodedata.normalize("NFKC", text).lower())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    version = settings.pop("format_version", FORMAT_VERSION)
    if not re.fullmatch(r"[1-9]\d{0,8}(\.0*)?", str(version).strip()):
        raise InputError(f"{path}: format_version must be a whole number from 1, not {version!r}.")
    if float(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, and this tcas-env reads {FORMAT_VERSION}. "
            "Upgrade tcas-env."
        )
    try:
        preset = Config.preset(str(settings.pop("preset", "paper")))
        return (base or preset).updated(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
