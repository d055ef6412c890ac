"""What follows the generations: optax tunes the winner, and pruning then shortens it.

The population is good at finding a form and a basin, and poor at settling real constants. Pruning
takes out one instruction at a time and fits the rest again, which gives a rule of every length.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from jaxpack.core.pools import single_instructions
from jaxpack.core.settings import GP
from jaxpack.evolution.settings import Tuning
from jaxpack.evolution.state import Refinement, RunState
from jaxpack.evolution.trials import Trials
from jaxpack.programs.constants import constants_of, from_standard, to_standard
from jaxpack.programs.heuristic import Heuristic, registers_of, trimmed, with_programs
from jaxpack.programs.instructions import ADD, FIRST_REGISTER, SET, Instruction, Program

if TYPE_CHECKING:
    from jaxpack.evolution.descent import Descent

_STEPS_PER_ROUND = 20  # Tuning makes this many steps between two tries on the validation cases.
# Up to this length every instruction counts, and the loss before a refit says little about the
# loss after it. So several removals are refitted before one is chosen. A longer rule is
# refitted only once every removal costs something.
_SHORT, _REFITTED = 10, 3
_STEPS_PER_HEAT_STEP = 3  # In a race, each refit makes one in so many of its steps before the heat.
_IN_A_HEAT = 4
_TUNING, _PRUNING = 1, 2  # These keep the stages' random streams apart from the generations'.


class Refiner:
    """It steps from one `RunState` to the next, as `Breeder` does."""

    def __init__(self, gp: GP, trials: Trials) -> None:
        self._gp, self._trials = gp, trials

    def begin(self, state: RunState) -> RunState:
        """Return the state with a refinement of its winner: the one that it has, or a new one."""
        if state.refinement is not None:
            return state
        return replace(state, refinement=Refinement([state.best], hard=state.hard))

    def can_tune(self, state: RunState) -> bool:
        now = _refinement(state)
        return now.steps < self._gp.tune_steps and len(constants_of(now.tuned[0].rule)) > 0

    def tune(self, state: RunState, in_time: Callable[[], bool]) -> RunState:
        """Make a round of steps, or as many as there is time for. Any pruning starts again."""
        from jaxpack.evolution.descent import as_lists  # This loads optax.

        gp, now = self._gp, _refinement(state)
        descent = self._descent(self._whole(now.tuned[0].rule), gp.tune_steps, gp.tune_pairs)
        stored = now.steps, now.constants, now.optimizer
        start = descent.restored(*stored, "The checkpoint") if now.steps else descent.start()
        for at in descent.steps(start, self._trials.for_descent(state, _TUNING)):
            if at.steps % _STEPS_PER_ROUND == 0 or at.steps == gp.tune_steps or not in_time():
                break
        judged, state = self._trials.judged(state, [descent.rule(at.constants)], _TUNING, at.steps)
        position = at.steps, at.constants.tolist(), as_lists(at.optimizer)
        now = _refinement(state)
        refinement = Refinement(now.tuned + judged, *position, hard=now.hard, rise=now.rise)
        return replace(state, refinement=refinement)

    def _whole(self, rule: Heuristic) -> Heuristic:
        """Give the rule a term of 0 for each gap register that a mutation has taken from its sum.

        A few generations cannot tell whether a term would be of use once all are tuned.
        """
        gp = self._gp
        if not (gp.racing and gp.linear_start and rule.gap_program):
            return rule
        rule, drawn = trimmed(rule), gp.drawn_registers(rule.problem)[1]
        added = {one.operand for one in rule.gap_program if one.operation in (ADD, SET)}
        rows = enumerate(registers_of(rule)[1], FIRST_REGISTER)
        lost = [Instruction(ADD, at, 0.0) for at, row in rows if row in drawn and at not in added]
        gap = (*rule.gap_program, *lost)[: gp.gap_length]
        return with_programs(rule, rule.item_program, gap)

    def can_prune(self, state: RunState) -> bool:
        return _refinement(state).shortest.rule.length > 1

    def prune(self, state: RunState, in_time: Callable[[], bool]) -> RunState:
        """Make the next shorter rule. Refits end where there is no time for them."""
        rule = _refinement(state).shortest.rule
        candidates = _without_one(rule)
        if candidates[0].length <= 1:
            candidates = [*(c for c in candidates if c.length), *self._single_instructions(rule)]
        *after, before = self._trials.training(state, _PRUNING, rule.length)([*candidates, rule])
        tried = [candidates[at] for at in np.argsort(after, kind="stable")]
        if self._gp.racing and rule.length > _SHORT:
            # The removals from a long rule differ little, so the best few get more cases.
            tried = tried[:_IN_A_HEAT]
            *after, before = self._trials.heat(state, _PRUNING, rule.length)([*tried, rule])
            tried = [tried[at] for at in np.argsort(after, kind="stable")]
        refits = _REFITTED if rule.length <= _SHORT else int(min(after) > before)
        refitted = self._refitted(state, tried, refits, in_time)
        judged, state = self._trials.judged(state, refitted, _PRUNING, rule.length)
        now, best = _refinement(state), min(judged, key=lambda scored: scored.fitness)
        return replace(state, refinement=replace(now, pruned=[*now.pruned, best]))

    def _refitted(
        self, state: RunState, tried: list[Heuristic], refits: int, in_time: Callable[[], bool]
    ) -> list[Heuristic]:
        """Return the rules to judge. In a race, only the best of several refits is finished."""
        gp, runs = self._gp, [self._refit(state, rule, in_time) for rule in tried[:refits]]
        if not (gp.racing and gp.refit_steps and runs):
            return [tried[0], *(_last(rule, run) for rule, run in zip(tried, runs, strict=False))]
        steps = -(-gp.refit_steps // _STEPS_PER_HEAT_STEP)
        entrants = [_last(rule, islice(run, steps)) for rule, run in zip(tried, runs, strict=False)]
        heat = self._trials.heat(state, _PRUNING, _refinement(state).shortest.rule.length)
        *refitted, untouched = heat([*entrants, tried[0]])
        best = int(np.argmin(refitted))
        finished = _last(entrants[best], runs[best])
        if untouched < refitted[best] and untouched < heat([finished])[0]:
            return [tried[0]]
        return [finished]

    def _refit(
        self, state: RunState, rule: Heuristic, in_time: Callable[[], bool]
    ) -> Iterator[Heuristic]:
        """Yield the rule after each step, for as long as there is time."""
        gp, constants = self._gp, constants_of(rule)
        if not gp.refit_steps or not len(constants) or not in_time():
            return
        # There are fewer constants than in tuning, and fewer steps in which to move them.
        pairs = gp.refit_pairs or min(gp.tune_pairs, max(len(constants) // 2, 4))
        descent = self._descent(rule, gp.refit_steps, pairs, speed=2)
        draw = self._trials.for_descent(state, _PRUNING, rule.length)
        for at in descent.steps(descent.start(), draw):
            yield descent.rule(at.constants)
            if at.steps < gp.refit_steps and not in_time():
                return

    def _descent(self, rule: Heuristic, steps: int, pairs: int, speed: int = 1) -> "Descent":
        from jaxpack.evolution.descent import Descent  # This loads optax.

        gp = self._gp
        if gp.case_uses > 1 and not self._trials.sifts:
            pairs *= 2  # This makes up for the cases that are not used again.
        tuning = Tuning(steps, pairs, gp.tune_sigma, learning_rate=speed * gp.tune_rate)
        return Descent(rule, tuning, quick=gp.racing)

    def _single_instructions(self, rule: Heuristic) -> list[Heuristic]:
        """Return all rules of one instruction, as the best need not be part of the best of two."""
        language = self._gp.language(rule.problem)
        item, gap = single_instructions(self._gp, language)
        blank = replace(rule, own=language.own)
        rules = [with_programs(blank, program, ()) for program in item]
        return rules + [with_programs(blank, (), program) for program in gap]


def _last(rule: Heuristic, later: Iterable[Heuristic]) -> Heuristic:
    return [rule, *later][-1]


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
    rules = [from_standard(trimmed(with_programs(standard, *pair))) for pair in pairs]
    longest = max(rule.length for rule in rules)
    return [rule for rule in rules if rule.length == longest]
