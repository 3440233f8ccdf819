"""`python -m tcas_env` is the `tcas` command."""

from tcas_env.cli import main

main()
