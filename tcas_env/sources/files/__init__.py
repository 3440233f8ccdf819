"""Users' files. docs/encounters.md describes the formats."""

from tcas_env.sources.files.opening import open_path
from tcas_env.sources.files.writing import write_csv

__all__ = ["open_path", "write_csv"]
