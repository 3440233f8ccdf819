"""Readers of users' files. docs/files.md describes the formats."""
