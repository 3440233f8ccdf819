"""What release fbeb05e added: the sequential game, the advisor's role, and more environments."""

import json
import re
from contextlib import chdir
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import imageio.v3 as imageio
import named_arrays
import numpy as np
import sb3_cases
from env_cases import (
    ADVISOR_ID,
    MIX,
    aec,
    explained_again,
    parallel,
    parallel_vector,
    scripted,
    single,
    vector,
)
from run_cases import (
    SHARED_DATA,
    TRACKS,
    WEIGHTED,
    command,
    described,
    digest,
    equipped,
    real_file,
    run,
)
from users_code import ClimbThrough, Patient, Shaky, Smoothed, averaging, eager, erratic

import tcas_env
from tcas_env import advisor_v0, encounter_v0

GAME = "sequential"
MIXED, CONFLICTS = "mixed-traffic", "mixed-traffic,conflicts=true"
LOW = f"{CONFLICTS},altitude_ft=[1000,1800]"
MODES = ("NextStep", "SameStep", "Disabled")
RULES = ("miss_filter", "strengthen", "increase", "weaken", "reverse", "clear")


def changed(changes):
    return {"preset": GAME} | changes


def flown(pilots, scale, episodes=2, config=GAME, **options):
    return run(pilots, scale, episodes, config=config, **options)


def may_warn_more(case):
    """The case, with each warning as an array of its own, so that a later release may add one."""

    def play(scale):
        arrays = named_arrays.flatten(case(scale))
        for name in [each for each in arrays if each.endswith("warnings")]:
            arrays |= {f"{name}/{text}": True for text in arrays.pop(name)}
        return arrays

    return play


def every_setting(case, scale):
    return case(scale, config=tcas_env.load_config("every_sequential_setting.toml"))


def many(scale, config=GAME):
    """Enough encounters for each rule and setting to matter. The pin keeps only their summary."""
    found = flown("level-1", min(scale, 5), 300, config, encounters=MIXED, record=False)
    return found if scale > 1 else found["summary"]


def discrete_moves(scale):
    env = encounter_v0.parallel_env(config=GAME, skip_idle=True)
    seen = env.reset(seed=0)[0]["pilot_0"]
    moves = tcas_env.DiscreteMoves.of(GAME)
    index = np.arange(len(moves.names))
    return {"names": list(moves.names), "actions": moves(index, np.tile(seen, (len(index), 1)))}


def model_methods(scale):
    env, states = encounter_v0.parallel_env(config=GAME, skip_idle=True), []
    columns = [i for i, name in enumerate(env.state_names) if "advis" not in name][1:]
    for seed in range(6 * scale):
        env.reset(seed=seed)
        states.append(env.state()[columns].reshape(2, -1)[:, :7])
    states = np.array(states, float)
    advice, moves, replies = (scripted(step, (len(states), 2)) * [25, 0] for step in range(3))
    welfare_ft = env.model.fly_out(states, moves, replies)
    return {
        "read": env.model.read(states),
        "fly_out": welfare_ft,
        "utility": env.model.utility(states, advice, moves, welfare_ft),
    }


def compared_advisors(scale):
    advisors = {"tcas-ii": None, "patient": Patient()}
    options = {"advisors": advisors, "config": GAME, "encounters": MIXED}
    return tcas_env.compare("level-1", 10 * scale, **options).differences()


def scored(policy, suite, scale):
    scorecard = tcas_env.benchmark(policy, 3 * min(scale, 15), suite=suite)
    columns = ["welfare_ft", "utility_0", "utility_1", "deviation_ft_0", "deviation_ft_1"]
    tables = {name: trial.results.table[columns] for name, trial in scorecard.trials.items()}
    return {"summary": scorecard.summary(), "tables": tables}


def scenario_envs(suite, scale):
    """The first steps of the environment that each scenario's `options` create."""
    stepped = {}
    for scenario in tcas_env.scenarios(suite):
        options = dict(scenario.options)
        if suite == "advisor-v1":
            case = partial(parallel_vector, module=advisor_v0)
        elif options["partner"] is None:
            case = parallel_vector
            options = {name: options[name] for name in options.keys() - {"partner", "seat"}}
        else:
            case = vector
        arrays = case(min(scale, 2), "SameStep", 3, **options)
        kept = {name: each for name, each in arrays.items() if name.startswith(("seen", "reward"))}
        stepped[scenario.name] = kept | {"held_out": scenario.held_out}
    return stepped


def pictures(scale):
    replay = tcas_env.Replay("level-2", episode=104, config=GAME)
    options = {"config": GAME, "encounters": CONFLICTS, "advisor": Patient()}
    frames = {"picture": replay.picture(), "plans": tcas_env.Replay("ppo", 1, **options).picture()}
    for module, action in ((encounter_v0, [0.3]), (advisor_v0, 2)):
        env = module.parallel_env(config=GAME, render_mode="rgb_array")
        env.reset(seed=0)
        for _ in range(25):
            env.step(dict.fromkeys(env.agents, action))
        frames[env.agents[0]] = env.render()
    with TemporaryDirectory() as folder, chdir(folder):
        replay.save_fan("fan.png", outcomes=5)
        replay.save_decision("decision.png", number=2)
        frames |= {name: imageio.imread(f"{name}.png") for name in ("fan", "decision")}
    return {name: digest(frame) for name, frame in frames.items()}


def replay_data(scale, **options):
    """A digest of the data in an HTML replay. The script and the styles may change."""
    with TemporaryDirectory() as folder:
        page = Path(folder, "replay.html")
        tcas_env.Replay("level-2", 104, overlay=["obedient", "ignore"], **options).save(page)
        data = re.search(r'type="application/json"[^>]*>(.*?)</script>', page.read_text("utf-8"))
    text = json.dumps(json.loads(data[1]), sort_keys=True)
    return {"data": digest(np.frombuffer(text.encode(), np.uint8))}


def vertical_cas(scale):
    with chdir(SHARED_DATA):
        return flown("level-2", scale, 5, advisor="verticalcas", encounters=MIXED, risk_ratio=True)


RUNS = {
    "ignore": partial(flown, "ignore", encounters=CONFLICTS, risk_ratio=True),
    "obedient": partial(flown, "obedient", encounters="all-angles", risk_ratio=True),
    "level-0": partial(flown, "level-0", config=changed({"reward": "welfare"})),
    "level-1": partial(flown, "level-1", encounters=CONFLICTS),
    "level-2": partial(flown, "level-2", episodes=6),
    "level-3": partial(flown, ["level-3,samples=4", "level-2,decide_again=false"], episodes=1),
    "level-2-options": partial(
        flown,
        [
            "level-2,candidates=3,samples=17,noise.pilot_scale=0.5,level_0_sigma_fps=12",
            "level-2,look_again_s=2,intruder_reacts=0.9",
        ],
    ),
    "quantal-and-hierarchy": partial(
        flown, ["quantal-2,precision=0.1", "hierarchy-3,samples=4,mean_level=1,look_again_s=0"]
    ),
    "ppo": partial(flown, "ppo", encounters=CONFLICTS),
    "learned": partial(flown, ["learned-1", "learned-2"]),
    "mixes": partial(flown, ["level-1 or obedient", "ppo or ignore"], episodes=4),
    "users-pilots": partial(flown, [eager, Shaky()]),
    "users-pilots-with-memory": partial(
        flown, [Smoothed(), tcas_env.per_episode(averaging, sees_idle_steps=True)]
    ),
    "only-0-equipped": partial(flown, "level-2", config=changed(equipped(True, False))),
    "only-1-equipped": partial(
        flown, "level-2", config=changed(equipped(False, True)), encounters=CONFLICTS
    ),
    "unequipped": partial(flown, "level-2", episodes=1, config=changed(equipped(False, False))),
    "no-delay-or-overtime": partial(
        flown,
        "level-1",
        config=changed({"moves.delay_s": 0, "moves.later_delay_s": 0, "separation.overtime_s": 0}),
    ),
    "exact-surveillance": partial(
        flown,
        "obedient",
        config=changed({"noise.tcas_scale": 0, "surveillance.altitude_step_ft": 0}),
    ),
    "every-setting": partial(every_setting, partial(flown, "level-2", encounters=CONFLICTS)),
    "preset": lambda scale: tcas_env.Config.preset(GAME).flat(),
    "many": many,
    "many-every-setting": partial(every_setting, many),
    **{f"no-{rule}": partial(many, config=changed({f"tcas_ii.{rule}": False})) for rule in RULES},
    "low": partial(flown, "level-1", episodes=4, encounters=LOW),
    "tracks": partial(flown, "level-2", encounters=TRACKS, risk_ratio=True),
    "model-weighted": partial(flown, "level-2", episodes=3, encounters=WEIGHTED, risk_ratio=True),
    "users-source": partial(flown, "level-1", encounters=ClimbThrough(), risk_ratio=True),
    "mixed-traffic": partial(flown, "level-2", episodes=4, encounters=MIXED, risk_ratio=True),
    "advisor-options": partial(
        flown,
        "level-2",
        advisor="tcas-ii,tcas.dmod_scale=2,tcas_ii.weaken=false,surveillance.range_sigma_ft=20",
    ),
    "advisor-with-memory": partial(flown, "level-2", advisor=Patient(), risk_ratio=True),
    "advisor-erratic": partial(flown, ["level-1", "obedient"], advisor=erratic, encounters=LOW),
    "advisor-beside-unequipped": partial(
        flown, "obedient", advisor=erratic, config=changed(equipped(False, True))
    ),
    "advisor-ppo": may_warn_more(partial(flown, "level-2", advisor="ppo", encounters=CONFLICTS)),
    "explain": partial(explained_again, "level-2"),
    "explain-quantal": partial(explained_again, "quantal-1"),
    "model-methods": model_methods,
    "compare-advisors": compared_advisors,
    "command-run": partial(
        command, f"run --preset {GAME} --advisor users_code:Patient --pilot level-1 --risk-ratio"
    ),
    "command-compare": partial(command, f"compare obedient ppo --preset {GAME} --cross-play"),
    "command-sweep": partial(
        command, f"sweep --preset {GAME} --vary tcas_ii.weaken=true,false --pilot level-1"
    ),
}

PILOT_ENVS = {
    "parallel": partial(parallel, config=GAME),
    "parallel-discrete": partial(
        parallel, config=GAME, actions="discrete", skip_idle=True, encounters=CONFLICTS
    ),
    "parallel-advisor": partial(parallel, config=GAME, advisor=Patient(), max_cycles=25),
    "aec": partial(aec, config=GAME, skip_idle=True, actions="discrete"),
    "gymnasium": partial(single, episodes=3, config=GAME, partner=MIX),
    "gymnasium-seat-1": partial(
        single, episodes=2, config=GAME, seat=1, partner="ppo", skip_idle=False, actions="discrete"
    ),
    "gymnasium-nmac-penalty": partial(
        single,
        episodes=3,
        config=changed(equipped(False, False)),
        encounters=CONFLICTS,
        nmac_penalty=500,
    ),
    "gymnasium-max-steps": partial(single, episodes=3, config=GAME, max_episode_steps=6),
    "vector-NextStep": partial(vector, mode="NextStep", length=45, config=GAME, encounters=MIXED),
    "vector-SameStep": partial(
        vector, mode="SameStep", length=40, config=GAME, seat=1, partner=Smoothed()
    ),
    "vector-Disabled": partial(
        vector, mode="Disabled", length=12, config=GAME, actions="discrete", max_episode_steps=5
    ),
    "both-NextStep": partial(parallel_vector, mode="NextStep", length=70, config=GAME),
    "both-SameStep": partial(
        parallel_vector,
        mode="SameStep",
        length=45,
        config=GAME,
        encounters=CONFLICTS,
        actions="discrete",
        skip_idle=True,
        nmac_penalty=500,
    ),
    "both-Disabled": partial(
        parallel_vector, mode="Disabled", length=12, config=GAME, max_episode_steps=5
    ),
    "discrete-moves": discrete_moves,
}

units = partial(parallel, module=advisor_v0)
ADVISOR_ENVS = {
    "parallel": partial(units, pilots="level-1", encounters=LOW),
    "parallel-imitating": partial(units, imitate=True),
    "parallel-unequipped": partial(
        units, config=equipped(False, True), pilots=["ignore", MIX], max_cycles=30
    ),
    "every-setting": partial(
        every_setting, partial(units, pilots={"ignore": 3, "obedient": 1}, encounters=CONFLICTS)
    ),
    "every-setting-obeyed": partial(every_setting, partial(units, pilots="obedient")),
    "aec": partial(aec, module=advisor_v0, pilots="obedient", encounters="head-on"),
    "gymnasium": partial(single, episodes=2, env_id=ADVISOR_ID, pilots=MIX),
    "gymnasium-beside-users": partial(
        single, episodes=2, env_id=ADVISOR_ID, pilots="ppo", advisor=Patient(), max_cycles=40
    ),
    **{
        f"vector-{mode}": partial(vector, mode=mode, length=25, env_id=ADVISOR_ID, max_cycles=20)
        for mode in MODES
    },
    **{
        f"both-{mode}": partial(
            parallel_vector, mode=mode, length=length, module=advisor_v0, pilots=pilots, **limit
        )
        for mode, length, pilots, limit in [
            ("NextStep", 12, "level-2", {"max_episode_steps": 5}),
            ("SameStep", 90, "obedient", {}),
            ("Disabled", 12, MIX, {"max_cycles": 5}),
        ]
    },
}

SB3 = {
    "encounter": partial(sb3_cases.vec_env, "EncounterVecEnv", length=5, partner=MIX),
    "encounter-scenarios": partial(
        sb3_cases.vec_env,
        "EncounterVecEnv",
        length=40,
        config=GAME,
        scenarios=[{"partner": "obedient", "seat": 1}, {"max_episode_steps": 7}],
    ),
    "self-play": partial(
        sb3_cases.vec_env,
        "SelfPlayVecEnv",
        length=45,
        config=GAME,
        actions="discrete",
        skip_idle=True,
        scenarios=[{}, {"partner": "level-1"}],
    ),
    "advisor": partial(
        sb3_cases.vec_env,
        "AdvisorVecEnv",
        length=70,
        pilots="obedient",
        encounters="head-on",
        scenarios=[{}, {"advisor": "tcas-ii"}],
    ),
    "linear-pilot": sb3_cases.linear_pilot,
    "stacked-pilot": partial(sb3_cases.discrete_pilot, "PPO", frames=3),
    "recurrent-pilot": partial(sb3_cases.discrete_pilot, "RecurrentPPO", lstm_hidden_size=4),
    "masked-advisor": sb3_cases.masked_advisor,
}

CASES = {
    **{f"sequential-{name}": case for name, case in (RUNS | PILOT_ENVS).items()},
    **{f"advisor-env-{name}": case for name, case in ADVISOR_ENVS.items()},
    **{f"sb3-{name}": case for name, case in SB3.items()},
    "one-shot-memory": partial(
        run, [Smoothed(), "level-1 or ignore"], config={"control": "continuous"}
    ),
    "one-shot-discrete-turns": partial(
        parallel, actions="discrete", advisor="maintain", skip_idle=True
    ),
    "one-shot-seat-1": partial(single, episodes=6, seat=1, actions="discrete", nmac_penalty=500),
    "one-shot-both": partial(parallel_vector, mode="SameStep", length=6, skip_idle=True),
    "one-shot-mixed-traffic": partial(run, "level-1", encounters=f"{MIXED},importance=false"),
    "describe-mixed-traffic": partial(described, MIXED),
    "describe-restless": partial(described, f"{CONFLICTS},turn_share=1,rate_change_share=1"),
    "tcas-v2": partial(scored, "ppo", "tcas-v2"),
    "tcas-v2-scenarios": partial(scenario_envs, "tcas-v2"),
    "advisor-v1": may_warn_more(partial(scored, "ppo", "advisor-v1")),
    "advisor-v1-scenarios": partial(scenario_envs, "advisor-v1"),
}

EXACT_CASES = {
    "sequential-pictures": pictures,
    "one-shot-replay-data": replay_data,
    "sequential-replay-data": partial(replay_data, config=GAME),
}

REAL_FILES = ["adsb/switzerland.json.gz,pairs=close", "lincoln/cor_v1.txt,importance=true"]
REAL_CASES = {f"sequential-{name}": partial(real_file, name, config=GAME) for name in REAL_FILES}
REAL_CASES["sequential-verticalcas"] = vertical_cas
