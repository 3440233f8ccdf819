"""Mid-air encounters with TCAS and human-like pilots."""
