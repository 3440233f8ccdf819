"""The chance nodes of the encounter, as compiled kernels."""
