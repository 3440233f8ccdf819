"""`World`: the model, the source and the advisor of an encounter."""

from collections.abc import Mapping
from dataclasses import dataclass

from tcas_env.config import ConfigLike, as_config
from tcas_env.model import Model
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.policies.one_shot_advisors import OneShotAdvisor
from tcas_env.policies.sequential_advisors import SequentialAdvisor
from tcas_env.sources import Source, SourceLike, open_source

_ADVISORS: Mapping[str, type[OneShotAdvisor | SequentialAdvisor]] = {
    "one-shot": OneShotAdvisor,
    "sequential": SequentialAdvisor,
}


@dataclass(frozen=True)
class World:
    """Everything that defines an encounter, except its pilots and its seed."""

    model: Model
    source: Source
    advisor: OneShotAdvisor | SequentialAdvisor

    @classmethod
    def of(
        cls,
        config: ConfigLike = None,
        encounters: SourceLike = "head-on",
        advisor: AdvisorLike | None = None,
    ) -> "World":
        """Builds a world from the public arguments `config`, `encounters` and `advisor`."""
        settings = as_config(config)
        logic = _ADVISORS[settings.game](advisor, settings)
        return cls(logic.model, open_source(encounters), logic)

    @property
    def slot_bytes(self) -> int:
        """About the most memory that one encounter of a batch takes, with its results."""
        plan_bytes = 3 * 24 * getattr(self.source, "plan_seconds", 0)  # as drawn, and two copies
        return self.model.game.aircraft * (2500 + plan_bytes)

    def without_tcas(self) -> "World":
        """The same encounters with no advisory, and so with no move."""
        changes = {"tcas.equipped": (False, False), "horizontal.advisor": "off"}
        return World.of(self.model.config.updated(changes), self.source)
