"""Thin adapters over the model: parallel, single-agent and vector environments."""
