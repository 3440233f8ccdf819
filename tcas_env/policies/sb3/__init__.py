"""Rebuilds the preprocessing that a Stable-Baselines3 model was trained with."""
