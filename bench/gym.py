"""Any scenario as a Gymnasium environment. This module is public API: see docs/how-to/gymnasium.md."""

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import BadInput, missing_extra
from bench.core.keys import nearest
from bench.core.shipped import DEFAULT_SCENARIO
from bench.plants.experiment import Experiment
from bench.workflows.python.episode import Episode
from bench.workflows.python.forecast_window import ForecastWindow
from bench.workflows.python.loading import PathText, allowed_fmus, experiment_from

if _problem := missing_extra("gymnasium", "gym", "bench.gym"):
    raise ModuleNotFoundError(_problem, name="gymnasium")

import gymnasium

__all__ = ["PlantEnv"]

Vector = NDArray[np.float32]
_FORECAST_STEP_S = 900
_LARGEST = 1e9  # in an observation. A sensor that is out of range reads no more
_USUAL_REWARDS = {"total_cost_eur": -1.0, "objective_eur": -1.0, "objective_with_starts": -1.0, "delivered_m3": 1.0}


class PlantEnv(gymnasium.Env[Vector, Vector]):
    """One step is one control period, and one episode is one run with a verdict.

    Args:
        scenario: A built-in name, or the path of a TOML file.
        settings: Values by the scenario's dotted keys, as for `--set`.
        reward: Weights by the names of KPIs. A step's reward is the weighted sum of their changes. By default it is
            the fall of the plant's cost.
        forecast_steps: The number of values of each forecast in an observation. Each is the mean of a quarter hour.
        out: A folder in which each episode is recorded. By default nothing is written.
        allow_fmu: The path of each FMU that may be loaded.
        render_mode: Only None, which Gymnasium's tools pass on. The environment draws nothing.

    Attributes:
        observation_names: The name of each item of an observation.
        action_names: The name of each item of an action. The values are in the units that those names end in.

    Raises:
        BadInput: The scenario, an argument or an action is wrong.
    """

    def __init__(
        self,
        scenario: PathText = DEFAULT_SCENARIO,
        *,
        settings: Mapping[str, Any] | None = None,
        reward: Mapping[str, float] | None = None,
        forecast_steps: int = 16,
        out: PathText | None = None,
        allow_fmu: PathText | Sequence[PathText] = (),
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            raise BadInput(f"render_mode cannot be {render_mode!r}: give `out`, and open an episode's report.")
        if not isinstance(forecast_steps, int) or forecast_steps < 0:
            raise BadInput(f"forecast_steps cannot be {forecast_steps!r}: give a whole number from 0.")
        self._scenario = scenario
        self._settings = dict(settings or {})
        self._fmus = allowed_fmus(allow_fmu)
        self._out = None if out is None else Path(out).absolute()
        self._experiment = experiment_from(scenario, self._settings)
        self._weights = _reward_weights(self._experiment, reward)
        self._forecast_steps = forecast_steps
        self._periods_per_step = max(round(_FORECAST_STEP_S / self._experiment.scenario.control_period), 1)
        self._episode: Episode | None = None
        self._numbers = count(1)

        sample = Episode(self._experiment, self._fmus, None)
        sample.close()
        series = ForecastWindow(self._experiment).at(0)
        forecast_names = (f"forecast.{name}[{step}]" for name in series for step in range(forecast_steps))
        self.observation_names = (*sample.io.measurements, *forecast_names)
        self.action_names = tuple(sample.io.commands)
        low, high = np.array(list(sample.io.commands.values()), np.float32).T
        self.action_space = gymnasium.spaces.Box(low, high)
        self.observation_space = gymnasium.spaces.Box(-_LARGEST, _LARGEST, (len(self.observation_names),))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """Begin an episode with that seed of the scenario.

        Without a seed, the first episode has the scenario's own, and each later one has a seed that is drawn.
        """
        if options:
            raise BadInput("reset takes no options. Give the scenario's keys as `settings` when you make it.")
        if seed is None and self._np_random is None:
            seed = self._experiment.scenario.seed
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(2**31))
        self.close()
        if seed != self._experiment.scenario.seed:
            self._experiment = experiment_from(self._scenario, self._settings | {"seed": seed})
        self._forecasts = ForecastWindow(self._experiment)
        self._episode = Episode(self._experiment, self._fmus, self._next_folder())
        self._score = self._score_of(self._episode.kpis())
        return self._observe(self._episode), {"seed": seed}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Command the plant for one control period. After the last one, `info` has the verdict."""
        episode = self._episode
        if episode is None or episode.summary:
            raise gymnasium.error.ResetNeeded("No episode is running. Call reset() first.")
        values = np.asarray(action, float)
        if values.shape != self.action_space.shape:
            raise BadInput(f"An action needs one value for each of {self.action_names}, and not {action!r}.")
        episode.advance(dict(zip(self.action_names, values.tolist(), strict=True)))
        observation = self._observe(episode)
        before = self._score
        self._score = self._score_of(episode.kpis())
        info: dict[str, Any] = {"failures": episode.violated()}
        if episode.has_reached_its_end:
            summary = episode.end()
            info = {
                "failures": [check.name for check in summary.failures],
                "verdict": summary.verdict.value,
                "reason": summary.reason,
                "kpis": summary.kpis,
                "notes": summary.notes,
            }
            if episode.folder:
                info["folder"] = str(episode.folder)
        return observation, self._score - before, episode.has_reached_its_end, False, info

    def close(self) -> None:
        """End the episode. If it has not reached its end, its verdict is `aborted`."""
        episode = self._episode
        self._episode = None
        if episode:
            episode.close()

    def _next_folder(self) -> Path | None:
        if self._out is None:
            return None
        folders = (self._out / f"episode-{number}" for number in self._numbers)
        return next(folder for folder in folders if not folder.exists())

    def _score_of(self, kpis: Mapping[str, float]) -> float:
        return float(sum(weight * kpis.get(name, 0.0) for name, weight in self._weights.items()))

    def _observe(self, episode: Episode) -> Vector:
        measured = list(episode.read().values())
        forecasts = map(self._step_means, self._forecasts.at(episode.time_s).values())
        values = np.concatenate([measured, *forecasts])
        values[np.isnan(values)] = 0.0
        return values.clip(-_LARGEST, _LARGEST).astype(np.float32)

    def _step_means(self, forecast: NDArray[np.float64]) -> NDArray[np.float64]:
        """Beyond its end, a forecast keeps its last value."""
        width = self._periods_per_step
        values = np.full(self._forecast_steps * width, forecast[-1] if len(forecast) else 0.0)
        values[: len(forecast)] = forecast[: len(values)]
        means: NDArray[np.float64] = values.reshape(-1, width).sum(axis=1) / width
        return means


def _reward_weights(experiment: Experiment, given: Mapping[str, float] | None) -> dict[str, float]:
    known = list(experiment.plant.kpis)
    choices = f"Choose from {', '.join(known)}."
    if given is None:
        for name in (name for name in _USUAL_REWARDS if name in known):
            return {name: _USUAL_REWARDS[name]}
        raise BadInput(f"This plant has no cost, so give `reward` a weight for each KPI that counts. {choices}")
    if not isinstance(given, Mapping):
        raise BadInput(f"reward cannot be {given!r}: give weights by the names of KPIs, such as {{{known[0]!r}: -1}}.")
    for name in (name for name in given if name not in known):
        close = nearest(name, known)
        raise BadInput(f"reward: there is no KPI {name}. " + (f"Did you mean {close}?" if close else choices))
    return dict(given)


gymnasium.register("h2bench/Plant-v0", entry_point="bench.gym:PlantEnv")
