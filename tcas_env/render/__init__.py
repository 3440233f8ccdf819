"""Figures and video of recorded encounters and results. It runs no simulation."""
