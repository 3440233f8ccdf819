"""Users' files. docs/encounters.md describes the formats."""

from tcas_env.sources.files.opening import open_path

__all__ = ["open_path"]
