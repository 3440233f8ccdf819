"""The learning curve: the mean return in each scenario while training, beside the baseline's."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from tcas_env.experiments.scenario import AnyScenario
from tcas_env.harness.evaluate import execute
from tcas_env.harness.execution import Execution
from tcas_env.harness.summary import weights_of
from tcas_env.render import style
from training.common import Trained

POINTS, BASELINE_EPISODES = 12, 10_000


def learning_curve(trained: Trained) -> Figure:
    """A panel for each scenario."""
    chosen, log = trained.scenarios, trained.log
    figure = style.new_figure(2 + 2.6 * len(chosen), 3.2)
    for index, scenario in enumerate(chosen):
        title = "" if index else "Mean return, while exploring"
        axes = figure.add_subplot(1, len(chosen), index + 1)
        style.format_axes(axes, scenario.name, "Millions of steps in all", title)
        parts = [part for part in np.array_split(log[log[:, 1] == index], POINTS) if len(part)]
        steps, _, returns = np.reshape([part.mean(axis=0) for part in parts], (-1, 3)).T
        (curve,) = axes.plot(steps / 1e6, returns, color=style.BLUE, marker="o", markersize=3)
        line = axes.axhline(_baselines_return(scenario), color=style.MUTED, linestyle="--")
        if index == 0:
            entries = [(curve, "PPO"), (line, scenario.baseline)]
            style.legend(figure, entries, loc="outside upper left", ncols=2)
    return figure


def _baselines_return(scenario: AnyScenario) -> float:
    run = replace(scenario, seed=0).run(scenario.baseline)
    results = execute(run, BASELINE_EPISODES, Execution(workers=1))
    returns = scenario.pay(results) - scenario.nmac_penalty * results.table["nmac"]
    return float(np.average(returns, weights=weights_of(results.table)))
