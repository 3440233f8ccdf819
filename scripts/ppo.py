"""Trains a pilot for the suite tcas-v3 with PPO, in one file to copy. It needs the extra `rl`.

python scripts/ppo.py --method recurrent --out mine.npz

plain          has no memory
recurrent      has a GRU, which it keeps through the five meetings of a series
partner-model  is `recurrent`, and also learns to predict the partner's kind from its memory
reference      sees the true state and the other pilots' traits. It sets the scale of the score

Training uses the true state twice, in every method. The critic sees it, and the actor learns to
predict each move's risk in it. Only the actor is saved, and it needs no PyTorch.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

import tcas_env
from tcas_agents.learned.cockpit_features import INPUTS, MOVES, SEEN, TRUE, cockpit_inputs
from tcas_agents.learned.cockpit_pilots import cockpit_pilot
from tcas_agents.learned.network import Gru, Network
from tcas_env.experiments.training import TrainingEnv
from tcas_env.names import NMAC_PENALTY
from tcas_env.outputs import writable
from tcas_env.policies.state_layout import KIND_FLAGS

METHODS = ("plain", "recurrent", "partner-model", "reference")
WIDTH, MEMORY, HEAD = 64, 32, 48


@dataclass(frozen=True)
class Options:
    """Each is also a flag, such as --learning-rate."""

    method: str = "recurrent"
    seed: int = 0
    steps: int = 14_000_000
    num_envs: int = 2880
    rollout_steps: int = 32
    epochs: int = 3
    minibatches: int = 20
    learning_rate: float = 6e-3
    gae_lambda: float = 0.9
    clip: float = 0.2
    entropy_weight: float = 0.0
    value_weight: float = 5.0
    risk_weight: float = 5.0
    partner_weight: float = 1.5
    checkpoints: int = 3
    validation_episodes: int = 3000

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}.")
        for name, value in asdict(self).items():
            least = {"seed": 0, "num_envs": 9}.get(name, 1 if isinstance(value, int) else 0)
            if name != "method" and not value >= least:
                raise ValueError(f"{name} must be at least {least}.")
        if self.validation_episodes % 5:
            raise ValueError(
                "validation_episodes must be a multiple of the 5 meetings of a series."
            )


class Agent(nn.Module):
    """The actor, the critic, and the head that predicts the partner."""

    def __init__(self, method: str) -> None:
        super().__init__()
        self.features = TRUE if method == "reference" else SEEN
        self.memory_size = MEMORY if method in ("recurrent", "partner-model") else 0
        self.encoder = nn.Linear(INPUTS[self.features], WIDTH)
        self.hidden = nn.Linear(WIDTH + self.memory_size, HEAD)
        self.logits = nn.Linear(HEAD, MOVES)
        self.safety = nn.Linear(HEAD, MOVES)  # the log odds against an NMAC after each move
        self.critic = nn.Sequential(
            *(nn.Linear(INPUTS[TRUE] + self.memory_size, WIDTH), nn.ReLU()),
            *(nn.Linear(WIDTH, HEAD), nn.ReLU(), nn.Linear(HEAD, 1)),
        )
        self.logits.weight.data *= 0.1
        if self.memory_size:
            self.gru = nn.GRUCell(WIDTH, MEMORY)
            self.gru.bias_hh.data[MEMORY : 2 * MEMORY] = torch.linspace(-1, 5, MEMORY)  # slow decay
            self.partner = nn.Linear(MEMORY, len(KIND_FLAGS) + 1)  # its kind, and its habit

    def forward(self, inputs: Tensor, starts: Tensor, memory: Tensor) -> tuple[Tensor, ...]:
        """The log probabilities, values, memories and safeties. `starts` clears the memory."""
        encoded = self.encoder(inputs[..., : self.encoder.in_features]).tanh()
        memories = memory.expand(len(inputs), -1, -1)
        if self.memory_size:
            steps = zip(encoded, ~starts[..., None], strict=True)
            memories = torch.stack([memory := self.gru(x, memory * kept) for x, kept in steps])
        hidden = self.hidden(torch.cat([encoded, memories], -1)).tanh()
        safety = self.safety(hidden)  # added to the logits, so that it guides exploration
        values = self.critic(torch.cat([inputs, memories.detach()], -1))[..., 0]
        return (self.logits(hidden) + safety).log_softmax(-1), values, memories, safety

    def network(self, origin: str) -> Network:
        """The actor as NumPy arrays."""

        def layer(weight: Tensor, bias: Tensor) -> tuple[np.ndarray, np.ndarray]:
            return weight.detach().T.double().numpy(), bias.detach().double().numpy()

        memory = None
        if self.memory_size:
            gru = self.gru
            memory = Gru(*layer(gru.weight_ih, gru.bias_ih), *layer(gru.weight_hh, gru.bias_hh))
        last = layer(self.logits.weight + self.safety.weight, self.logits.bias + self.safety.bias)
        return Network(
            layers=(*(layer(each.weight, each.bias) for each in (self.encoder, self.hidden)), last),
            memory=memory,
            features=self.features,
            control="continuous",
            action_scale=np.array([50.0]),
            origin=origin,
        )


class Rollout(NamedTuple):
    """Each has a row for each step, and a column for each environment."""

    inputs: Tensor
    starts: Tensor
    memories: Tensor  # before the step
    partners: Tensor
    risks: Tensor
    moves: Tensor
    log_probabilities: Tensor
    values: Tensor
    rewards: Tensor
    ends: Tensor  # of an encounter


def rollouts(envs: TrainingEnv, agent: Agent, options: Options) -> Iterator[Rollout]:
    """Flies the agent for ever. A rollout's last step only gives a value, and starts the next."""
    # A scenario counts as it does in the score, except for the reference, which sets that scale.
    gains = np.array([100 / each.points for each in envs.scenarios])[envs.scenario_of_row]
    scale = (1 if options.method == "reference" else np.median(gains) / gains) / NMAC_PENALTY
    about_partner = [*KIND_FLAGS, "trait_habit"]
    partner = [envs.scaled_state_names.index(f"intruder_0_{name}") for name in about_partner]

    observations, _ = envs.reset(seed=options.seed * options.num_envs)
    starts = torch.ones(envs.num_envs, dtype=torch.bool)
    memory, steps = torch.zeros(envs.num_envs, agent.memory_size), []
    while True:
        states = envs.scaled_state()
        seen = cockpit_inputs(observations, states)
        inputs = torch.from_numpy(seen.values)
        targets = torch.from_numpy(states[:, partner]), torch.from_numpy(seen.risks()).float()
        before = inputs, starts, memory, *targets
        with torch.no_grad():
            logs, values, memory, _ = (x[0] for x in agent(inputs[None], starts[None], memory))
        moves = torch.multinomial(logs.exp(), 1)[:, 0]
        observations, rewards, terminated, truncated, infos = envs.step(seen.actions(moves.numpy()))
        starts = torch.from_numpy(terminated | truncated)
        paid = torch.from_numpy(scale * rewards).float()
        ends = starts | torch.from_numpy(infos["meeting_ended"])
        steps.append((*before, moves, logs.gather(1, moves[:, None])[:, 0], values, paid, ends))
        if len(steps) > options.rollout_steps:
            yield Rollout(*map(torch.stack, zip(*steps, strict=True)))
            steps = steps[-1:]


def advantages_of(rollout: Rollout, gae_lambda: float) -> Tensor:
    """GAE without a discount. A return stops at the end of its encounter, for less variance."""
    advantages, goes_on = torch.zeros_like(rollout.values), ~rollout.ends
    for step in reversed(range(len(advantages) - 1)):
        later = rollout.values[step + 1] + gae_lambda * advantages[step + 1]
        advantages[step] = rollout.rewards[step] + goes_on[step] * later - rollout.values[step]
    return advantages[:-1]


def loss_of(agent: Agent, batch: Rollout, advantages: Tensor, options: Options) -> Tensor:
    """PPO's clipped loss, and the losses of the critic and of the predictions."""
    logs, values, memories, safety = agent(batch.inputs, batch.starts, batch.memories[0])
    ratios = (logs.gather(2, batch.moves[..., None])[..., 0] - batch.log_probabilities).exp()
    scaled = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    clipped = ratios.clamp(1 - options.clip, 1 + options.clip)
    loss: Tensor = -torch.min(ratios * scaled, clipped * scaled).mean()
    loss += options.entropy_weight * (logs.exp() * logs).sum(-1).mean()
    loss += options.value_weight * functional.mse_loss(values, batch.values + advantages)
    loss += options.risk_weight * functional.binary_cross_entropy_with_logits(-safety, batch.risks)
    if options.method == "partner-model":
        guesses = agent.partner(memories)
        kinds, habits = batch.partners[..., :-1], batch.partners[..., -1]
        kind_loss = -(kinds * guesses[..., :-1].log_softmax(-1)).sum(-1).mean()
        habit_loss = functional.mse_loss(guesses[..., -1], 2 * habits)  # the state holds half
        loss += options.partner_weight * (kind_loss + habit_loss)
    return loss


def train(envs: TrainingEnv, options: Options) -> Iterator[Network]:
    """Yields the actor at checkpoints in the last part of training, a tenth of it apart."""
    torch.manual_seed(options.seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # tiny gradients are very slow on a CPU
    agent = Agent(options.method)
    optimiser = torch.optim.Adam(agent.parameters(), options.learning_rate, fused=True)
    per_update = options.num_envs * options.rollout_steps
    updates, started = max(options.steps // per_update, 1), time.perf_counter()
    checkpoints = {max(updates - k * updates // 10, 1) for k in range(options.checkpoints)}

    for update, rollout in zip(range(1, updates + 1), rollouts(envs, agent, options), strict=False):
        optimiser.param_groups[0]["lr"] = options.learning_rate * (1 - (update - 1) / updates)
        advantages = advantages_of(rollout, options.gae_lambda)
        for _ in range(options.epochs):
            for rows in torch.randperm(envs.num_envs).chunk(options.minibatches):
                batch = Rollout(*(each[:-1, rows] for each in rollout))
                optimiser.zero_grad()
                torch.autograd.backward(loss_of(agent, batch, advantages[:, rows], options))
                nn.utils.clip_grad_norm_(agent.parameters(), 1.0)
                optimiser.step()

        if update % max(updates // 20, 1) == 0:
            nmacs = (rollout.rewards[rollout.ends] < -0.05).float().mean()
            progress = f"{update * per_update:>12,} steps {time.perf_counter() - started:6.0f} s"
            print(f"{progress}   NMACs while exploring {nmacs:.2%}", flush=True)
        if update in checkpoints:
            yield agent.network(f"PPO, {update * per_update:,} steps, {options}")


def best_of(networks: Sequence[Network], episodes: int) -> Network:
    """The checkpoint with the highest score on the validation split."""
    pilots = [cockpit_pilot(each, f"checkpoint {at}") for at, each in enumerate(networks)]
    summary = tcas_env.benchmark(pilots, episodes, suite="tcas-v3", split="validation").summary()
    scores = [each["score"]["mean"] for each in summary["seeds"]]
    print("The checkpoints' validation scores:", ", ".join(f"{each:.1f}" for each in scores))
    return networks[int(np.argmax(scores))]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--out", required=True, metavar="FILE.npz")
    for name, default in asdict(Options()).items():
        flag = f"--{name.replace('_', '-')}"
        parser.add_argument(flag, type=type(default), default=default, help=f"default: {default}")
    given = vars(parser.parse_args(arguments))
    try:
        if (out := writable(given.pop("out"), [".npz"], "a network")).exists():
            parser.error(f"{out} exists already. Delete it, or choose another --out.")
        options = Options(**given)
    except ValueError as error:
        parser.error(str(error))

    networks, latest = [], out.with_suffix(".checkpoint.npz")  # which survives an interruption
    for network in train(tcas_env.training_env("tcas-v3", options.num_envs), options):
        networks.append(network)
        network.save(latest)
    best = best_of(networks, options.validation_episodes) if len(networks) > 1 else networks[0]
    best.save(out)
    latest.unlink()
    print(f"Wrote {out}. Score it with: tcas benchmark {out} --suite tcas-v3 --split validation")


if __name__ == "__main__":
    main()
