"""The measurements of scripts/benchmark_speed.py, a module for each subject."""
