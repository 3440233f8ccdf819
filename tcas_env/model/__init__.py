"""The chance nodes of the encounter, as compiled kernels."""

from tcas_env.model.model import Model

__all__ = ["Model"]
