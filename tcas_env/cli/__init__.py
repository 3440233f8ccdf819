"""The `tcas` command: it parses, calls the library and prints."""
