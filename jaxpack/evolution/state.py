"""Where a run stands, and its checkpoint."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from jaxpack.adversary.archive import as_recipes
from jaxpack.adversary.recipes import Recipe
from jaxpack.core.settings import GP
from jaxpack.data.sources import Data
from jaxpack.errors import InputError, require
from jaxpack.evolution.stored_settings import differences, flatten, to_store
from jaxpack.files import PathLike, read_sealed, write_sealed
from jaxpack.programs.heuristic import Heuristic, from_fields, oldest_version, pooled_own

# Version 2 adds "problem", 3 adds waste rules and "refinement", and 4 adds "own_registers", "hard",
# gap classes and the operations that are not usual. A run is saved in the oldest version that can
# hold it.
CHECKPOINT_VERSION = 4


class Scored(NamedTuple):
    fitness: float  # It is measured on the validation cases, or else on the training cases.
    rule: Heuristic

    def raised(self, rise: float) -> "Scored":
        return Scored(self.fitness + rise, self.rule)


def note_record(records: dict[int, Scored], scored: Scored) -> None:
    """Keep the rule if it is the best of its length. One with no finite fitness never is."""
    length = scored.rule.length
    if scored.fitness < (records[length].fitness if length in records else math.inf):
        records[length] = scored


class Generation(NamedTuple):
    """A row of history.csv."""

    generation: int
    best_fitness: float  # The fitness of the winner so far.
    generation_best: float  # These two are on the generation's training cases.
    mean_fitness: float
    best_length: int
    best_formula: str


@dataclass(frozen=True)
class Refinement:
    """How far tuning and pruning have come. Another generation makes it void."""

    tuned: list[Scored]  # The population's winner, and then the rule after each round of tuning.
    steps: int = 0  # The steps of tuning that are done.
    constants: list[float] = field(default_factory=list)  # The constants after those steps.
    optimizer: list[Any] = field(default_factory=list)  # The arrays of optax's state.
    pruned: list[Scored] = field(default_factory=list)  # Each is shorter than the one before.
    hard: tuple[Recipe, ...] = ()  # The run's pool of hard recipes, as refining has changed it.
    rise: float = 0.0  # What that pool adds to the fitness of the bred rules.

    @property
    def shortest(self) -> Scored:
        """The rule that pruning goes on from."""
        return self.pruned[-1] if self.pruned else min(self.tuned, key=lambda rule: rule.fitness)


@dataclass(frozen=True)
class RunState:
    """The state after a whole generation, which `on_generation` is given.

    Generation 0 is the random population.
    """

    settings: dict[str, Any]  # They are flat, and named as overrides are.
    key: tuple[int, int]
    data_fingerprint: int
    population: list[Heuristic] = field(default_factory=list)
    by_length: dict[int, Scored] = field(default_factory=dict)  # The best ever seen at each length.
    history: list[Generation] = field(default_factory=list)
    refinement: Refinement | None = None
    bred_hard: tuple[Recipe, ...] = ()  # The pool of hard recipes after the last generation.

    @property
    def hard(self) -> tuple[Recipe, ...]:
        """The recipes on which the latest rule loses most, if `gp.stress` is set."""
        return self.refinement.hard if self.refinement else self.bred_hard

    def with_hard(self, hard: tuple[Recipe, ...], rise: float) -> "RunState":
        """Return the state with a new pool, on which every earlier rule is worse by `rise`."""
        if (now := self.refinement) is None:
            return replace(self, by_length=self._bred(rise), bred_hard=hard)
        tuned, pruned = ([one.raised(rise) for one in rules] for rules in (now.tuned, now.pruned))
        now = replace(now, tuned=tuned, pruned=pruned, hard=hard, rise=now.rise + rise)
        return replace(self, refinement=now)

    def _bred(self, rise: float = 0.0) -> dict[int, Scored]:
        rise += self.refinement.rise if self.refinement else 0
        return {length: scored.raised(rise) for length, scored in self.by_length.items()}

    @property
    def records(self) -> dict[int, Scored]:
        """The best rule at each length, from the population or from the refinement."""
        records = self._bred()
        for scored in self.refinement.tuned + self.refinement.pruned if self.refinement else ():
            note_record(records, scored)
        return records

    @property
    def best(self) -> Scored:
        """The winner, which is the shorter rule on a tie. Without fitting, it is a bred rule."""
        fits = self.settings.get("gp.tune_steps") or self.settings.get("gp.refit_steps")
        records, parsimony = self.records if fits else self._bred(), self.settings["gp.parsimony"]
        return records[min(records, key=lambda n: (records[n].fitness + parsimony * n, n))]


@functools.lru_cache(maxsize=1 << 12)  # Most rules of a checkpoint were in the one before it.
def _as_text(rule: Heuristic) -> str:
    classes = ["|", str(rule.gap_classes)] if rule.gap_classes else []
    programs = [*rule.instructions, "|", *rule.gap_instructions]
    return " ".join([rule.items, rule.gaps, *programs, *classes])


def save_checkpoint(path: PathLike, state: RunState) -> None:
    def as_rows(rules: Iterable[Scored]) -> list[Any]:
        return [[fitness, _as_text(rule)] for fitness, rule in rules]

    fields = {
        "settings": to_store(state.settings),
        "key": list(state.key),
        "data_fingerprint": state.data_fingerprint,
        "population": [_as_text(rule) for rule in state.population],
        "by_length": as_rows(state.by_length.values()),
        "history": [list(row) for row in state.history],
    }
    if state.population and (problem := state.population[0].problem) != "lengths":
        fields["problem"] = problem
    every = [*state.population, *(scored.rule for scored in state.by_length.values())]
    if (refinement := state.refinement) is not None:
        rules = {"tuned": as_rows(refinement.tuned), "pruned": as_rows(refinement.pruned)}
        fields["refinement"] = stored = vars(refinement) | rules
        if not refinement.hard:
            del stored["hard"], stored["rise"]
        every += [scored.rule for scored in refinement.tuned + refinement.pruned]
    if own := pooled_own(every):
        fields["own_registers"] = dict(own)
    if state.bred_hard:
        fields["hard"] = state.bred_hard
    version = max([4 if state.bred_hard else 3 if refinement else 1, *map(oldest_version, every)])
    write_sealed(path, "checkpoint", version, fields)


def load_checkpoint(path: PathLike) -> RunState:
    def as_rule(text: str) -> Heuristic:
        head, tail, *classes = (part.split() for part in text.split("|"))
        choices = {"problem": fields.get("problem", "lengths"), "items": head[0], "gaps": head[1]}
        own = {"own_registers": fields.get("own_registers", {})}
        choices |= {"gap_classes": int(classes[0][0])} if classes else {}
        return from_fields(choices | own | {"item_program": head[2:], "gap_program": tail})

    def as_scored(rows: list[Any]) -> list[Scored]:
        return [Scored(fitness, as_rule(text)) for fitness, text in rows]

    fields, refinement = read_sealed(path, "checkpoint", CHECKPOINT_VERSION), None
    if stored := fields.get("refinement"):
        rules = {name: as_scored(stored[name]) for name in ("tuned", "pruned")}
        refinement = Refinement(**stored | rules | {"hard": as_recipes(stored.get("hard", ()))})
    return RunState(
        fields["settings"],
        tuple(fields["key"]),
        fields["data_fingerprint"],
        [as_rule(text) for text in fields["population"]],
        {entry.rule.length: entry for entry in as_scored(fields["by_length"])},
        [Generation(*row) for row in fields["history"]],
        refinement,
        as_recipes(fields.get("hard", ())),
    )


def check_resumable(stored: dict[str, Any], settings: dict[str, Any], done: int) -> None:
    defaults = flatten(seed=0, engine="auto", gp=GP(), data=Data(), fitness=None, size="cpu")
    differing = differences(stored, settings, defaults)
    changed = [words for name, words in differing.items() if name != "gp.generations"]
    if changed:
        raise InputError(
            f"Cannot resume with other settings: {'; '.join(changed)}. Only gp.generations may "
            "change. Leave the others out, or start a new run."
        )
    require(
        settings["gp.generations"] >= done,
        f"gp.generations is {settings['gp.generations']}, but the run has already made {done}. "
        "Raise it.",
    )
