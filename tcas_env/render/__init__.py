"""Frames, figures and the HTML report."""
