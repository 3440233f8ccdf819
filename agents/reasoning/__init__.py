"""The compiled level-K d-relaxed strategy. `tcas_agents.encounter_game` is its readable twin."""
