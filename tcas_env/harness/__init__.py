"""Rollouts, result tables, statistics, studies and the benchmark suite."""
