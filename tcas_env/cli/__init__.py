"""The `tcas` command: it parses, calls the library and prints."""

from tcas_env.cli.app import main

__all__ = ["main"]
