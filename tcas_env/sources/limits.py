"""The size limits on input. docs/files.md lists them."""

MAX_BYTES = 1_000_000_000
"""For a file, or for a folder's files together, both as stored and unpacked."""
MEMORY_PER_BYTE = 8
"""What reading takes for each byte of a file, measured on a CSV with rows of 24 bytes."""
MAX_MODEL_CHARACTERS = 20_000_000
MAX_ENCOUNTER_S = 6 * 3600
MAX_TOTAL_S = 20_000_000
"""For all encounters of two aircraft together. Their flight plans take 48 bytes per second."""
MAX_POSITION_FT = 1e9
MAX_SPEED_FPS = 20_000
MAX_JSON_DEPTH = 20
MAX_SEARCHED_S = 100_000_000
"""For all the flights that are searched for close pairs."""
