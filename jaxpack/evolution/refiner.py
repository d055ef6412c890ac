"""What follows the generations: optax tunes the winner, and pruning then shortens it.

The population is good at finding a form and a basin, and poor at settling real constants. Pruning
takes out one instruction at a time and fits the rest again, which gives a rule of every length.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from jaxpack.compute import Compute
from jaxpack.core import genome
from jaxpack.core.settings import GP
from jaxpack.data.sampling import Sampler
from jaxpack.evolution.fitness import Fitness
from jaxpack.evolution.settings import Tuning
from jaxpack.evolution.state import Refinement, RunState, Scored
from jaxpack.programs.constants import constants_of, from_standard, to_standard, with_constants
from jaxpack.programs.heuristic import Heuristic, trimmed, with_programs
from jaxpack.programs.instructions import Program

_STEPS_PER_ROUND = 20  # Tuning makes this many steps between two tries on the validation cases.
# Up to this length every instruction counts, and the loss before a refit says little about the
# loss after it. So several removals are refitted before one is chosen. A longer rule is
# refitted only once every removal costs something.
_SHORT, _REFITTED = 10, 3
_TUNING, _PRUNING = 1, 2  # These keep the stages' random streams apart from the generations'.


class Refiner:
    """It steps from one `RunState` to the next, as `Breeder` does. `judge` chooses among rules."""

    def __init__(self, gp: GP, sampler: Sampler, compute: Compute, judge: Fitness) -> None:
        self._gp, self._sampler, self._compute, self._judge = gp, sampler, compute, judge

    def begin(self, state: RunState) -> RunState:
        """Return the state with a refinement of its winner: the one that it has, or a new one."""
        if state.refinement is not None:
            return state
        return replace(state, refinement=Refinement([state.best]))

    def can_tune(self, state: RunState) -> bool:
        now = _refinement(state)
        return now.steps < self._gp.tune_steps and len(constants_of(now.tuned[0].rule)) > 0

    def tune(self, state: RunState, in_time: Callable[[], bool]) -> RunState:
        """Make a round of steps, or as many as there is time for. Any pruning starts again."""
        from jaxpack.evolution.descent import Descent, as_lists, from_lists  # This loads optax.

        gp, now = self._gp, _refinement(state)
        template = now.tuned[0].rule
        descent = Descent(template, self._tuning(gp.tune_steps, gp.tune_pairs))
        constants = np.array(now.constants, np.float32) if now.steps else constants_of(template)
        optimizer = descent.start(constants)
        if now.steps:
            optimizer = from_lists(now.optimizer, optimizer, "The checkpoint")
        steps, tuned = now.steps, now.tuned
        while True:
            fitness, rng = self._cases(_TUNING, steps), _rng(state, _TUNING, steps)
            constants, optimizer = descent.step(constants, optimizer, fitness, rng)
            steps += 1
            if steps % _STEPS_PER_ROUND == 0 or steps == gp.tune_steps or not in_time():
                break
        tuned = [*tuned, *self._judged([with_constants(template, constants)])]
        refinement = Refinement(tuned, steps, constants.tolist(), as_lists(optimizer))
        return replace(state, refinement=refinement)

    def can_prune(self, state: RunState) -> bool:
        return _refinement(state).shortest.rule.length > 1

    def prune(self, state: RunState, in_time: Callable[[], bool]) -> RunState:
        """Make the next shorter rule. Refits end where there is no time for them."""
        now = _refinement(state)
        rule = now.shortest.rule
        candidates = _without_one(rule)
        if candidates[0].length <= 1:
            candidates = [*(c for c in candidates if c.length), *self._single_instructions(rule)]
        *after, before = self._cases(_PRUNING, rule.length)([*candidates, rule])
        tried = [candidates[at] for at in np.argsort(after, kind="stable")]
        refits = _REFITTED if rule.length <= _SHORT else int(min(after) > before)
        judged = self._judged([tried[0], *(self._refit(state, c, in_time) for c in tried[:refits])])
        best = min(judged, key=lambda scored: scored.fitness)
        return replace(state, refinement=replace(now, pruned=[*now.pruned, best]))

    def _refit(self, state: RunState, rule: Heuristic, in_time: Callable[[], bool]) -> Heuristic:
        gp, constants = self._gp, constants_of(rule)
        if not gp.refit_steps or not len(constants) or not in_time():
            return rule
        from jaxpack.evolution.descent import Descent

        # There are fewer constants than in tuning, and fewer steps in which to move them.
        tuning = self._tuning(gp.refit_steps, min(gp.tune_pairs, max(len(constants) // 2, 4)))
        descent = Descent(rule, replace(tuning, learning_rate=2 * tuning.learning_rate))
        optimizer = descent.start(constants)
        for step in range(gp.refit_steps):
            if in_time():
                place = _PRUNING, rule.length, step
                fitness, rng = self._cases(*place), _rng(state, *place)
                constants, optimizer = descent.step(constants, optimizer, fitness, rng)
        return with_constants(rule, constants)

    def _tuning(self, steps: int, pairs: int) -> Tuning:
        return Tuning(steps, pairs, self._gp.tune_sigma, learning_rate=self._gp.tune_rate)

    def _cases(self, *place: int) -> Fitness:
        cases = self._sampler.training(*place if self._gp.fresh_cases else [0])
        return Fitness(cases, self._compute, self._gp.evolves_waste)

    def _judged(self, rules: list[Heuristic]) -> list[Scored]:
        return list(map(Scored, self._judge(rules).tolist(), rules))

    def _single_instructions(self, rule: Heuristic) -> list[Heuristic]:
        """Return all rules of one instruction, as the best need not be part of the best of two."""
        item, gap = genome.single_instructions(self._gp, self._sampler.problem)
        rules = [with_programs(rule, (instruction,), ()) for instruction in item]
        return rules + [with_programs(rule, (), (instruction,)) for instruction in gap]


def _refinement(state: RunState) -> Refinement:
    assert state.refinement is not None
    return state.refinement


def _without_one(rule: Heuristic) -> list[Heuristic]:
    """Return the rules that lack one instruction, but not those that lose more with it than others.

    In standard constants, a term that is taken out leaves its usual value behind.
    """

    def shorter(program: Program) -> Iterable[Program]:
        return (program[:at] + program[at + 1 :] for at in range(len(program)))

    standard = to_standard(rule)
    item, gap = standard.item_program, standard.gap_program
    pairs = [*((program, gap) for program in shorter(item)), *((item, p) for p in shorter(gap))]
    rules = [from_standard(trimmed(with_programs(rule, *pair))) for pair in pairs]
    longest = max(rule.length for rule in rules)
    return [rule for rule in rules if rule.length == longest]


def _rng(state: RunState, *place: int) -> np.random.Generator:
    """Return a generator that depends on the place alone. The zeros set it apart from breeding."""
    return np.random.default_rng(np.random.SeedSequence(state.key, spawn_key=(0, 0, *place)))
