"""Refuses one model that is given as several training seeds, which would narrow the intervals."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from tcas_env.errors import InputError
from tcas_env.experiments.scenario import AnyScenario
from tcas_env.harness.players import is_ours
from tcas_env.harness.resuming import agree
from tcas_env.policies import plugins
from tcas_env.policies.calling import Policy
from tcas_env.policies.torch_modules import is_module

PROBE = range(32)


def refuse_repeats(policies: Sequence[Any]) -> None:
    """Raises an error if a name, an object or the content of a file is given twice."""
    seen: dict[Any, Any] = {}
    for policy in policies:
        if (key := _identity(policy)) in seen:
            raise _repeated(seen[key], policy)
        seen[key] = policy


def refuse_copies(policies: Sequence[Any], scenario: AnyScenario) -> None:
    """Raises an error if two policies have the same weights and fly alike.

    Saving a model again changes its file. Equal weights are not enough, since a network with other
    options or wrappers is another policy.
    """
    seen: dict[bytes, list[Any]] = {}
    for policy in policies if len(policies) > 1 else ():
        run = scenario.run(policy)
        arrays = (each.tobytes() for each in _weights(scenario.scored(run)))
        if not (key := b"".join(hashlib.sha256(each).digest() for each in arrays)):
            continue
        for earlier in seen.setdefault(key, []):
            if agree(scenario.run(earlier).fly(PROBE).table, run.fly(PROBE).table):
                raise _repeated(earlier, policy, "has the same weights as")
        seen[key].append(policy)


def _repeated(earlier: Any, policy: Any, relation: str = "is the same as") -> InputError:
    first, again = plugins.name_of(earlier), plugins.name_of(policy)
    what = f"{first} is given twice" if first == again else f"{again} {relation} {first}"
    return InputError(f"{what}. Each policy must come from a different training seed.")


def _weights(policy: Policy) -> Iterator[Any]:
    """The parameters of a torch module, a Stable-Baselines3 model or a saved network."""
    for module in filter(is_module, policy.parts):
        for tensor in module.parameters(recurse=False):
            yield tensor.detach().cpu().double().numpy()
    if is_ours(policy.player) and hasattr(policy.player, "network"):
        for layer in policy.player.network.layers:
            yield from layer


def _identity(policy: Any) -> Any:
    """A key that is equal for the same policy. Files are compared by content, not by name."""
    if not isinstance(policy, str | os.PathLike):
        return id(policy)
    text = os.fspath(policy)
    for name in (text, text.partition(",")[0]):
        if os.path.isfile(name) and os.access(name, os.R_OK):  # noqa: PTH113 (never raises)
            with Path(name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest(), text.removeprefix(name)
    return text
