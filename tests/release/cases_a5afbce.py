"""What release a5afbce could do: the one-shot game."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import imageio.v3 as imageio
import numpy as np
from env_cases import MIX, aec, explained, parallel, scripted, single, vector
from run_cases import MODEL, TRACKS, WEIGHTED, command, described, digest, equipped, real_file, run
from users_code import ClimbThrough, Shaky, TurnAway, eager, simple

import tcas_env
from tcas_env import encounter_v0

CONTINUOUS = {"control": "continuous"}


def model_methods(scale):
    env, states = encounter_v0.parallel_env(skip_idle=True, encounters="all-angles"), []
    for seed in range(6 * scale):
        env.reset(seed=seed)
        states.append(env.state()[1:].reshape(2, -1)[:, :7])
    model, states = env.model.clone(noise={"pilot_scale": 0.5}), np.array(states, float)
    count = len(states)
    advice, moves, replies = (scripted(step, (count, 2)) * [25, 0] for step in range(3))
    readings, welfare_ft = model.read(states), model.fly_out(states, moves, replies)
    return {
        "read": readings,
        "advise": model.advise(readings, np.resize([np.nan, 1, -1], count), states[:, 0, 5]),
        "observe": model.observe(states, advice, np.arange(count)),
        "fly_out": welfare_ft,
        "utility": model.utility(states, advice, moves, welfare_ft),
    }


def compared_pilots(scale):
    pilots = {"obedient": "obedient", "level-1": "level-1", "eager": eager}
    comparison = tcas_env.compare(pilots, 20 * scale, 4, cross_play=True, config="boston")
    return {"differences": comparison.differences(), "matrix": comparison.matrix("nmac_rate")}


def compared_advisors(scale):
    advisors = {"mini-tcas": None, "simple": simple}
    return tcas_env.compare("level-1", 20 * scale, advisors=advisors).differences()


def swept(scale, **options):
    grid = tcas_env.sweep({"tcas.dmod_scale": [1, 2], "samples": [1, 4]}, 12 * scale, **options)
    return {
        "table": grid.table,
        "difference": grid.difference((2, 4), (1, 4)),
        "point": grid.results[2, 4].table,
    }


def studied(scale):
    findings = tcas_env.study("tcas", 5 * scale, pilot="obedient").findings
    return {
        claim: {"change_ft": change_ft, "verdict": str(verdict)}
        for claim, (change_ft, verdict) in findings.items()
    }


def scored(scale):
    scorecard = tcas_env.benchmark("ppo", 6 * scale)
    utilities = {name: trial.results.table["utility_0"] for name, trial in scorecard.trials.items()}
    return {"summary": scorecard.summary(), "utility": utilities}


def pictures(scale):
    replay = tcas_env.Replay("level-2", episode=172)
    turning = tcas_env.Replay("level-1", 2, encounters=TRACKS, advisor="search", config=CONTINUOUS)
    env = encounter_v0.parallel_env(render_mode="rgb_array")
    env.reset(seed=0)
    for step in range(25):
        env.step(dict(zip(env.agents, scripted(step, (2, 1)), strict=True)))
    with TemporaryDirectory() as folder:
        fan, decision = Path(folder, "fan.png"), Path(folder, "decision.png")
        replay.save_fan(fan, outcomes=5)
        replay.save_decision(decision)
        return {
            "picture": digest(replay.picture()),
            "turning": digest(turning.picture()),
            "fan": digest(imageio.imread(fan)),
            "decision": digest(imageio.imread(decision)),
            "rgb_array": digest(env.render()),
        }


def every_setting(changes, scale):
    config = tcas_env.load_config("every_setting.toml").updated(changes)
    return run("level-2", scale, episodes=3, config=config)


def presets(scale):
    named_presets = {name: tcas_env.Config.preset(name).flat() for name in ("paper", "boston")}
    return named_presets | {"default": tcas_env.Config().flat()}


CASES = {
    "ignore": partial(run, "ignore", risk_ratio=True),
    "obedient": partial(run, "obedient", encounters="all-angles", risk_ratio=True),
    "level-0": partial(run, "level-0", config={"reward": "welfare"}),
    "level-1": partial(run, "level-1", config="boston", encounters="all-angles"),
    "level-2": partial(run, "level-2", episodes=8),
    "level-2-continuous": partial(run, ["level-2", "obedient"], config=CONTINUOUS),
    "level-2-options": partial(run, "level-2,candidates=3,samples=17,noise.pilot_scale=0.5"),
    "level-3": partial(run, "level-3", episodes=2),
    "privileged": partial(run, "level-2,imagine=privileged", encounters="all-angles"),
    "quantal-and-hierarchy": partial(run, ["quantal-2", "hierarchy-3,samples=4"]),
    "ppo-once": partial(run, ["ppo", "level-1"], config="boston"),
    "ppo-continuous": partial(run, "ppo", config=CONTINUOUS),
    "users-pilots": partial(run, [eager, Shaky()], config=CONTINUOUS),
    "only-0-equipped": partial(run, "level-2", config=equipped(True, False)),
    "only-1-equipped": partial(run, "level-2", config=equipped(False, True) | CONTINUOUS),
    "unequipped": partial(run, "level-2", episodes=2, config=equipped(False, False)),
    "half-second-steps": partial(run, "level-2", episodes=2, config={"kinematics.step_s": 0.5}),
    "no-delay-or-overtime": partial(
        run, "level-1", config={"moves.delay_s": 0, "separation.overtime_s": 0}
    ),
    "every-setting": partial(every_setting, {}),
    "every-setting-both-equipped": partial(every_setting, equipped(True, True)),
    "presets": presets,
    "source-options": partial(run, "level-1", encounters="all-angles,angle_deg=[80,100]"),
    "tracks": partial(run, "level-2", episodes=3, encounters=TRACKS, risk_ratio=True),
    "tracks-with-turns": partial(
        run, "level-1", episodes=3, encounters=TRACKS, advisor="search", config=CONTINUOUS
    ),
    "users-source": partial(run, "level-1", encounters=ClimbThrough(), risk_ratio=True),
    "model": partial(run, "level-1", episodes=6, encounters=MODEL),
    "model-weighted": partial(run, "level-2", episodes=6, encounters=WEIGHTED, risk_ratio=True),
    "advisor-rescaled": partial(run, "level-2", advisor="mini-tcas,tcas.dmod_scale=2"),
    "advisor-function": partial(run, "level-2", advisor=simple, risk_ratio=True),
    "advisor-turns": partial(run, "level-2", advisor=TurnAway()),
    "advisor-maintain": partial(run, ["level-2", "obedient"], advisor="maintain"),
    "advisor-search": partial(run, "level-2", episodes=2, advisor="search,endings=3"),
    "advisor-search-privileged": partial(
        run, "level-1,imagine=privileged", advisor="search,pilot=obedient", encounters="all-angles"
    ),
    "parallel": parallel,
    "parallel-skip-idle": partial(parallel, skip_idle=True, encounters=TRACKS, advisor=simple),
    "parallel-turns": partial(parallel, config=CONTINUOUS, advisor="maintain", skip_idle=True),
    "parallel-max-cycles": partial(parallel, max_cycles=22, config={"reward": "welfare"}),
    "aec": aec,
    "aec-skip-idle": partial(aec, skip_idle=True, advisor="search,pilot=level-0"),
    "gymnasium": partial(single, episodes=10, partner=MIX, encounters="all-angles"),
    "gymnasium-every-step": partial(single, episodes=2, partner=MIX, skip_idle=False),
    "gymnasium-max-cycles": partial(single, episodes=3, config=CONTINUOUS, max_cycles=30),
    "gymnasium-unequipped": partial(single, episodes=2, config=equipped(False, True)),
    **{
        f"vector-{mode}-{name}": partial(vector, mode=mode, **options)
        for mode in ("NextStep", "SameStep", "Disabled")
        for name, options in {
            "skip-idle": {"length": 6},
            "every-step": {"length": 70, "skip_idle": False},
            "plans": {"length": 30, "config": CONTINUOUS, "encounters": MODEL, "max_cycles": 35},
        }.items()
    },
    "vector-turns": partial(vector, mode="SameStep", length=4, advisor="search,pilot=level-1"),
    "describe-head-on": partial(described, "head-on"),
    "describe-all-angles": partial(described, "all-angles"),
    "describe-tracks": partial(described, TRACKS),
    "describe-model": partial(described, WEIGHTED),
    "explain": partial(explained, "level-2"),
    "explain-turns": partial(explained, "quantal-2", advisor="maintain"),
    "explain-privileged": partial(explained, "level-2,imagine=privileged"),
    "model-methods": model_methods,
    "compare-pilots": compared_pilots,
    "compare-advisors": compared_advisors,
    "sweep": swept,
    "sweep-unrevised": partial(swept, drop_revised=True),
    "study": studied,
    "tcas-v1": scored,
    "command-run": partial(
        command, "run --pilot users_code:eager --partner level-1 --seed 2 --risk-ratio"
    ),
    "command-compare": partial(
        command, "compare obedient level-1 --preset boston --set noise.tcas_scale=2 --cross-play"
    ),
    "command-sweep": partial(command, "sweep --vary utility.safety=25,100 --pilot level-1"),
    "command-encounters": partial(command, "encounters all-angles"),
}

EXACT_CASES = {"pictures": pictures}

REAL_FILES = [
    "daidalus/H0_0_120.xyz",
    "daidalus/C1_0_120.daa",
    "em-pairing/encounter_1.txt",
    "contrail",
    "sisles",
    "lincoln/cor_v1.txt",
    "lincoln/cor_v1.txt,importance=true",
]
REAL_CASES = {name: partial(real_file, name) for name in REAL_FILES}
