"""Opens and writes files of encounters. docs/files.md describes the formats."""

from tcas_env.sources.readers.opening import open_path
from tcas_env.sources.writing import write_csv

__all__ = ["open_path", "write_csv"]
