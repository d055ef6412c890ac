"""One generation: `core.Search` asks, the engine evaluates, and the records are noted."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxpack.core.programs import as_programs, as_rules
from jaxpack.core.search import Search, SearchState, untold
from jaxpack.core.settings import GP
from jaxpack.engine.devices import on_cpu
from jaxpack.errors import require
from jaxpack.evolution.state import Generation, RunState, note_record
from jaxpack.evolution.trials import FitnessOf, Trials
from jaxpack.programs.heuristic import Heuristic, trimmed

_VALIDATED_PER_GENERATION = 2


def _unoptimised(step: Callable[..., Any]) -> Callable[..., Any]:
    """A draw is a dozen small kernels, and optimising them takes seconds to save milliseconds."""
    return jax.jit(step, compiler_options={"xla_backend_optimization_level": 0})


_QUICK_DRAWS = _unoptimised(Search.init), _unoptimised(Search.ask)
_tell, _rescore = _unoptimised(Search.tell), _unoptimised(Search.rescore)


class Breeder:
    """It steps from each `RunState` to the next, and keeps the search's arrays in between."""

    def __init__(self, gp: GP, search: Search, trials: Trials) -> None:
        self._gp, self._search, self._trials = gp, search, trials
        # Optimising changes how normal deviates are rounded, which the results for a seed rest on.
        as_the_paper = gp.instructions == "paper" and gp.evolve == "item"
        self._init, self._ask = _QUICK_DRAWS if as_the_paper else (Search.init, Search.ask)
        self._arrays: SearchState | None = None

    def sample(self, state: RunState) -> list[Heuristic]:
        """Return rules like those that the run will pack, the last of a population first."""
        if state.population:
            return state.population[::-1]
        with on_cpu():
            key, _ = _keys(state, 0)
            programs, _ = self._ask(self._search, key, self._init(self._search, key))
            return as_rules(jax.tree.map(np.asarray, programs))[::-1]

    def next_generation(self, state: RunState) -> RunState:
        gp, search, number = self._gp, self._search, len(state.history)
        measure = self._trials.training(state, number)
        arrays, origin = self._before(state, measure)
        newcomers, size = [], gp.batch or gp.population
        for born in range(0, gp.population, size):
            asking, telling = _keys(state, number, born)
            with on_cpu():
                programs, arrays = self._ask(search, asking, arrays)
                births = slice(gp.population - born)  # The last batch may be short.
                programs = jax.tree.map(lambda x, at=births: np.asarray(x)[at], programs)
            newcomers += (rules := as_rules(programs))
            costs = (measure(rules) - origin).astype(np.float32)
            with on_cpu():
                arrays = _tell(search, telling, programs, costs, arrays)

        with on_cpu():
            self._arrays, population = arrays, as_rules(arrays.population)
        fitness = measure(population)
        state = self._recorded(replace(state, population=population), newcomers, measure)
        known = fitness[fitness < np.inf]
        require(
            len(known) and state.by_length,
            "The fitness gave NaN or infinity for every rule. Check it for a division by 0.",
        )
        (record, best), lowest, mean = state.best, float(known.min()), float(known.mean())
        row = Generation(number, record, lowest, mean, best.length, str(best))
        return replace(state, history=[*state.history, row])

    def _before(self, state: RunState, measure: FitnessOf) -> tuple[SearchState, int]:
        """Return the search's state on this generation's cases, and what is taken off each fitness.

        A ratio to a bound is just above 1, where float32 would lose the differences between rules.
        """
        if not state.history:
            key, _ = _keys(state, 0)
            with on_cpu():
                return self._init(self._search, key), 0
        fitness = measure(state.population)
        origin = int(fitness.min() >= 1)
        with on_cpu():
            arrays = self._arrays or untold(as_programs(state.population, self._search.kind))
            return _rescore(self._search, (fitness - origin).astype(np.float32), arrays), origin

    def _recorded(
        self, state: RunState, newcomers: list[Heuristic], measure: FitnessOf
    ) -> RunState:
        gp = self._gp
        if gp.validation:
            lengths = np.array([rule.length for rule in newcomers]) if gp.parsimony else 0
            best_first = np.argsort(measure(newcomers) + gp.parsimony * lengths, kind="stable")
            starts = [] if state.history else newcomers[: len(gp.start or ())]
            newcomers = [newcomers[i] for i in best_first[:_VALIDATED_PER_GENERATION]] + starts
        judged, state = self._trials.judged(state, newcomers, len(state.history))
        records = dict(state.by_length)
        for scored in judged:
            note_record(records, scored._replace(rule=trimmed(scored.rule)))
        return replace(state, by_length=records)


def _keys(state: RunState, *position: int) -> list[jax.Array]:
    """Return two keys. They depend on the position alone, so resuming repeats them."""
    bits = np.random.SeedSequence(state.key, spawn_key=position).generate_state(4).reshape(2, 2)
    with on_cpu():
        return [jax.random.wrap_key_data(jax.device_put(one), impl="threefry2x32") for one in bits]
