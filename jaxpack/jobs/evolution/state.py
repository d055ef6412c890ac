"""Where a run stands, and its checkpoint."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxpack.errors import InputError, require
from jaxpack.files import PathLike
from jaxpack.jobs.checksums import read_sealed, write_sealed
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.settings import GP, flatten, to_store
from jaxpack.jobs.stored_settings import differences
from jaxpack.programs.heuristic import Heuristic, from_fields

CHECKPOINT_VERSION = 2  # adds "problem". A run on lengths is saved as 1


class Scored(NamedTuple):
    fitness: float  # on the validation cases if there are any, else on the training cases
    rule: Heuristic


class Generation(NamedTuple):
    """A row of history.csv."""

    generation: int
    best_fitness: float  # of the winner so far
    generation_best: float  # these two are on the generation's training cases
    mean_fitness: float
    best_length: int
    best_formula: str


@dataclass(frozen=True)
class RunState:
    """The state after a whole generation. Generation 0 is the random population."""

    settings: dict[str, Any]  # flat, by the names of the overrides
    key: tuple[int, int]
    data_fingerprint: int
    population: list[Heuristic] = field(default_factory=list)
    by_length: dict[int, Scored] = field(default_factory=dict)  # the best ever seen at each length
    history: list[Generation] = field(default_factory=list)

    @property
    def best(self) -> Scored:
        """The shorter rule wins a tie."""
        parsimony = self.settings["gp.parsimony"]
        ranked = min(self.by_length, key=lambda n: (self.by_length[n].fitness + parsimony * n, n))
        return self.by_length[ranked]


def save_checkpoint(path: PathLike, state: RunState) -> None:
    def as_text(rule: Heuristic) -> str:
        return " ".join([rule.items, rule.gaps, *rule.instructions, "|", *rule.gap_instructions])

    fields = {
        "settings": to_store(state.settings),
        "key": list(state.key),
        "data_fingerprint": state.data_fingerprint,
        "population": [as_text(rule) for rule in state.population],
        "by_length": [[fitness, as_text(rule)] for fitness, rule in state.by_length.values()],
        "history": [list(row) for row in state.history],
    }
    if state.population and (problem := state.population[0].problem) != "lengths":
        fields["problem"] = problem
    write_sealed(path, "checkpoint", CHECKPOINT_VERSION if "problem" in fields else 1, fields)


def load_checkpoint(path: PathLike) -> RunState:
    def as_rule(text: str) -> Heuristic:
        head, tail = (part.split() for part in text.split("|"))
        choices = {"problem": fields.get("problem", "lengths"), "items": head[0], "gaps": head[1]}
        return from_fields(choices | {"item_program": head[2:], "gap_program": tail})

    fields = read_sealed(path, "checkpoint", CHECKPOINT_VERSION)
    scored = [Scored(fitness, as_rule(text)) for fitness, text in fields["by_length"]]
    return RunState(
        fields["settings"],
        tuple(fields["key"]),
        fields["data_fingerprint"],
        [as_rule(text) for text in fields["population"]],
        {entry.rule.length: entry for entry in scored},
        [Generation(*row) for row in fields["history"]],
    )


def check_resumable(stored: dict[str, Any], settings: dict[str, Any], done: int) -> None:
    defaults = flatten(seed=0, engine="auto", gp=GP(), data=Data())
    found = differences(stored, settings, defaults)
    changed = [words for name, words in found.items() if name != "gp.generations"]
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
