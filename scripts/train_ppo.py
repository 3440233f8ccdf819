"""Trains a baseline with PPO on a suite's open scenarios. It needs the extra `rl`.

python scripts/train_ppo.py --suite tcas-v2 --out mine.npz

The learning curve is saved beside the network, as a PNG file.
"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from training import advisor, cockpit_advisor, one_shot, sequential
from training.common import MAX_SEED, Trained
from training.curve import learning_curve

from tcas_env import scenarios
from tcas_env.experiments.suite_names import DEFAULT_SUITE, SUITES
from tcas_env.render import style

OWN_OPTIONS = {"tcas-v1": "control", "tcas-v2": "method", "advisor-v1": "pilots"}
DEFAULTS = {"control": "once", "method": "memory", "pilots": "level-2"}


def train(suite: str, choice: str, seed: int, steps: int | None) -> Trained:
    """Trains a baseline. `choice` is the value of the suite's option in `OWN_OPTIONS`, if any."""
    if suite == "advisor-v2":
        return cockpit_advisor.train(seed, steps)
    if suite == "tcas-v2":
        return sequential.train(choice, seed, steps)
    if suite == "advisor-v1":
        return advisor.train(choice, seed, steps)
    chosen = [each for each in scenarios() if each.config.control == choice and not each.held_out]
    return one_shot.train(chosen, seed, steps)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--suite", choices=SUITES, default=DEFAULT_SUITE)
    choices = (list(one_shot.RECIPES), list(sequential.METHODS), list(advisor.PILOTS))
    for (suite, name), known in zip(OWN_OPTIONS.items(), choices, strict=True):
        about = f"for {suite} (default: {DEFAULTS[name]})"
        parser.add_argument(f"--{name}", choices=known, help=about)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, help="default: as for the shipped network")
    parser.add_argument(
        "--out", type=Path, metavar="FILE.npz", help="default: such as ppo-once.npz"
    )
    options = parser.parse_args(arguments)
    if options.suite == "tcas-v3":
        parser.error("The baselines of tcas-v3 are trained by scripts/ppo.py.")
    for suite, name in OWN_OPTIONS.items():
        if getattr(options, name) and suite != options.suite:
            parser.error(f"--{name} must go with --suite {suite}.")
    own = OWN_OPTIONS.get(options.suite)
    choice = (getattr(options, own) or DEFAULTS[own]) if own else options.suite
    out = options.out or Path(f"ppo-{choice}.npz")
    if not 0 <= options.seed <= MAX_SEED:
        parser.error(f"--seed must be from 0 to {MAX_SEED:,}, to avoid the benchmark's seeds.")
    if options.steps is not None and options.steps < 1:
        parser.error("--steps must be at least 1.")
    if fault := _fault_of(out):
        parser.error(fault)

    start = time.process_time()
    trained = train(options.suite, choice, options.seed, options.steps)
    trained.network.save(out)
    print(f"{trained.network.origin}, in {time.process_time() - start:.0f} s of CPU time.")
    style.save_figure(learning_curve(trained), out.with_suffix(".png"))
    print(f"Wrote {out} and {out.with_suffix('.png')}.")
    print(f"Score it with: tcas benchmark {out} --suite {options.suite}")


def _fault_of(out: Path) -> str | None:
    """Why the network cannot be saved there, or None. This is checked before training."""
    if out.suffix != ".npz" or out.is_dir():
        return f"--out must name a file that ends in .npz, not {out}."
    for path in (out, out.with_suffix(".png")):
        if path.exists():
            return f"{path} exists already. Delete it, or choose another --out."
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out.parent).close()
    except OSError as error:
        return f"{out} cannot be written: {error.strerror}."
    return None


if __name__ == "__main__":
    main()
