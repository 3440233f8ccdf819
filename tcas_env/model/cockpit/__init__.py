"""What a pilot sees from a cockpit, in the sequential game. docs/cockpit.md describes it."""
