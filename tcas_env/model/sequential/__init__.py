"""The sequential game: advisories that change. docs/tcas.md describes its TCAS."""
