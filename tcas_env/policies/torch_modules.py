"""Calls torch networks in evaluation mode, so that a row's output does not depend on its batch."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from tcas_env.policies.memory import mapped_state

BLOCK = 128


def is_module(thing: object) -> bool:
    """Whether it is a `torch.nn.Module`. This check does not import torch."""
    return isinstance(thing, getattr(sys.modules.get("torch.nn"), "Module", ()))


def is_sb3(thing: Any) -> bool:
    """Whether it is an SB3 model or policy. This check does not import the library."""
    models = sys.modules.get("stable_baselines3.common.base_class")
    return models is not None and isinstance(thing, models.BaseAlgorithm | models.BasePolicy)


def as_array(answer: Any) -> Any:
    """Converts a torch tensor to a NumPy array. Anything else is returned unchanged."""
    if not hasattr(answer, "detach"):
        return answer
    tensor = answer.detach().cpu()
    return (tensor.float() if str(tensor.dtype) == "torch.bfloat16" else tensor).numpy()


@contextmanager
def _evaluating(module: Any) -> Iterator[None]:
    """Temporarily disables gradients, dropout and batch norm updates."""
    import torch

    training = [each for each in module.modules() if each.training]
    try:
        for each in training:
            each.training = False
        with torch.no_grad():
            yield
    finally:
        for each in training:
            each.training = True


def in_blocks(function: Callable[..., Any], count: int, inputs: Any, *, split: bool) -> Any:
    """`function(*inputs)` for `count` rows, padded to whole blocks with copies of the last.

    Torch picks its matrix routines by shape, and those for a few left-over rows round differently.
    With `split` each block is a call of its own, so that the network only ever sees one shape.
    """
    padded = np.minimum(np.arange(-(-count // BLOCK) * BLOCK), count - 1)
    blocks = padded.reshape(-1, BLOCK if split else len(padded))
    answers = [function(*mapped_state(partial(_rows, rows), inputs)) for rows in blocks]
    return mapped_state(partial(_joined, count, blocks.shape[1]), *answers)


def _rows(rows: Any, values: Any) -> Any:
    return values.take(rows, axis=0) if isinstance(values, np.ndarray) else values[rows]


def _joined(count: int, block: int, first: Any, *others: Any) -> Any:
    if tuple(getattr(first, "shape", ()))[:1] != (block,):
        return first  # for the caller's checks to describe
    if isinstance(first, np.ndarray):
        return np.concatenate([first, *others])[:count]
    return sys.modules["torch"].cat([first, *others])[:count]


class ModuleCall:
    """A `torch.nn.Module`, or its method, as a function of NumPy batches.

    `forward` is given tensors, and any other method arrays. If that fails before it has ever
    worked, the other form is tried: both are common, and a signature does not tell them apart.
    """

    def __init__(self, module: Any, method: str | None, has_memory: bool) -> None:
        self._module, self._method, self._has_memory = module, method, has_memory
        self._wants_tensors, self._has_worked = method is None, False

    def __call__(self, *inputs: Any, **keywords: Any) -> Any:
        batched = {name: each for name, each in keywords.items() if isinstance(each, np.ndarray)}

        def call(tensors: bool) -> Any:
            block = partial(self._call_block, tensors, keywords)
            answer = in_blocks(block, len(inputs[0]), (inputs, batched), split=self._has_memory)
            self._wants_tensors, self._has_worked = tensors, True
            return answer

        with _evaluating(self._module):
            try:
                return call(self._wants_tensors)
            except Exception as error:
                if self._has_worked:
                    raise
                try:
                    return call(not self._wants_tensors)
                except Exception:
                    raise error from None

    def _call_block(
        self, tensors: bool, keywords: Mapping[str, Any], inputs: Any, batched: Mapping[str, Any]
    ) -> Any:
        function = getattr(self._module, self._method) if self._method else self._module
        given = mapped_state(self._tensor, inputs) if tensors else inputs
        answer = function(*given, **{**keywords, **batched})
        if not isinstance(answer, tuple) or len(answer) != 2:
            return np.asarray(answer) if isinstance(answer, list) else answer
        actions, state = answer
        if self._has_memory and tensors and _is_numpy(inputs[-1]):
            state = mapped_state(as_array, state)
        return np.asarray(actions) if isinstance(actions, list) else actions, state

    def _tensor(self, values: Any) -> Any:
        """Converts to a tensor on the module's device. Floats take the dtype of its weights."""
        import torch

        tensor = torch.as_tensor(values)
        weights = next(self._module.parameters(), next(self._module.buffers(), None))
        if weights is None:
            return tensor
        are_real = tensor.is_floating_point() and weights.is_floating_point()
        return tensor.to(weights.device, weights.dtype if are_real else None)


def _is_numpy(state: Any) -> bool:
    arrays: list[Any] = []
    mapped_state(arrays.append, state)
    return all(isinstance(each, np.ndarray) for each in arrays)
