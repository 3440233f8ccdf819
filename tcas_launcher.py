"""Starts the `tcas` command without importing Gymnasium, so that its help appears quickly.

`import tcas_env` registers the environments, which loads Gymnasium, PettingZoo and NumPy. This
module is outside the package so that it can first declare that the command will register them.
"""

defers_registration = False


def main() -> None:
    # Not set on import: a worker process imports this module too, and runs no command.
    global defers_registration
    defers_registration = True
    from tcas_env import cli

    cli.main()
