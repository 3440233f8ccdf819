"""With turns on, a pilot knows which aircraft was advised first."""

import numpy as np
import pytest

from tcas_env import encounter_v0, make_pilot


@pytest.mark.parametrize("options", ["", ",tries=1", ",imagine=privileged"])
def test_only_the_first_pilot_imagines_an_intruder_without_an_advisory(options):
    env = encounter_v0.parallel_env(skip_idle=True, advisor="maintain")
    pilot, unadvised = make_pilot(f"level-1{options}", env.model), {True: [], False: []}
    for seed in range(40):
        seen, infos = env.reset(seed=seed)
        while env.agents:
            for agent in (each for each in env.agents if infos[each]["can_move"]):
                why = pilot.explain(seen[agent], seed, env.truth(agent))
                was_first = bool(env.decode(seen[agent])["was_first"])
                unadvised[was_first] += list(np.isnan(why.intruder_advisories_fps))
            seen, *_, infos = env.step(dict.fromkeys(env.agents, np.zeros(2)))
    assert len(unadvised[False]) > 300
    assert not any(unadvised[False])
    assert any(unadvised[True])
