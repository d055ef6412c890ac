"""The paper's steady-state genetic programming, as three pure steps: `init`, `ask` and `tell`."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int, PRNGKeyArray

from jaxpack.core import operators
from jaxpack.core.operators import Individuals, Rates
from jaxpack.core.pools import InstructionPool, linear_programs, pools
from jaxpack.core.programs import (
    GAP_CHOICES,
    ITEM_CHOICES,
    Kind,
    Programs,
    as_programs,
    check_programs,
)
from jaxpack.core.settings import GP, check_gp, default_gp
from jaxpack.core.starts import load_starts
from jaxpack.errors import check_choice, require, settings_or_default
from jaxpack.programs import traced
from jaxpack.programs.constants import rescaled
from jaxpack.programs.heuristic import pooled_own
from jaxpack.programs.interpreter import Code
from jaxpack.programs.language import REGISTERS
from jaxpack.programs.varying import varying_as


class SearchState(NamedTuple):
    """Where a search stands, as a pytree.

    Attributes:
        population: The programs.
        fitness: Their fitness, with any parsimony. It is infinite until it is told, and for NaN.
        told: How many of the random population have been told their fitness.
        best: The program with the lowest fitness so far, even if the population has lost it.
        best_fitness: That fitness.
    """

    population: Programs
    fitness: Float[Array, " population"]
    told: Int[Array, ""]
    best: Programs
    best_fitness: Float[Array, ""]


class _Sizes(NamedTuple):
    """The settings that the steps are compiled for."""

    kind: Kind
    choices: tuple[int, int]
    population: int
    batch: int
    lengths: tuple[int, int]
    tournament: int
    gap_classes: int | None


class _Breeding(NamedTuple):
    """The settings that are arrays, so that a sweep over them compiles nothing again."""

    pools: tuple[InstructionPool, ...]
    rates: Rates
    parsimony: Any
    templates: Any
    starts: Programs | None


@jax.tree_util.register_pytree_node_class
class Search:
    """The settings of a search. It is hashable and holds no state, so you own the loop.

    Args:
        gp: The settings. Those of the loop are left to you: the generations, the cases and their
            validation, tuning and refitting. The default is the paper's.
        problem: What the rules pack. `evaluate` takes "lengths" and "online-boxes".

    Examples:
        >>> import jax
        >>> search, key = jaxpack.core.Search(jaxpack.GP(population=4)), jax.random.key(0)
        >>> programs, state = search.ask(key, search.init(key))
        >>> state = search.tell(key, programs, [3.0, 1.0, 2.0, float("nan")], state)
        >>> jaxpack.core.decode(search.best(state)) == jaxpack.core.decode(programs)[1:2]
        True
    """

    def __init__(self, gp: GP | None = None, problem: str = "lengths") -> None:
        check_choice("problem", problem, REGISTERS)
        gp = default_gp(problem) if gp is None else replace(settings_or_default("gp", gp, GP))
        check_gp(gp, problem)
        starts, language = load_starts(gp, problem), gp.language(problem)
        language = language._replace(own=pooled_own(starts, language.own))
        items, gaps = gp.choices(problem)
        kind = Kind(language, items == "arrival")
        choices = ITEM_CHOICES.index(items), GAP_CHOICES.index(gaps)
        counts = gp.population, gp.batch or gp.population
        self._sizes = _Sizes(kind, choices, *counts, gp.lengths, gp.tournament, gp.gap_classes)
        self._breeding = _Breeding(
            pools(gp, language),
            Rates._make(np.float32(getattr(gp, name)) for name in Rates._fields),
            np.float32(gp.parsimony) if gp.parsimony else None,
            linear_programs(gp, language) if gp.linear_start else None,
            as_programs(starts, kind) if starts else None,
        )

    @property
    def kind(self) -> Kind:
        return self._sizes.kind

    @jax.jit
    def init(self, key: PRNGKeyArray) -> SearchState:
        """Return the first state, with a random population that starts with any of `gp.start`."""
        sizes, breeding = self._sizes, self._breeding
        drawn = operators.initialise(
            key, breeding.pools, breeding.templates, sizes.population, sizes.lengths
        )
        population = self._programs(drawn)
        if breeding.starts is not None:
            population = jax.tree.map(
                lambda all_, given: all_.at[: len(given)].set(given), population, breeding.starts
            )
        return varying_as(untold(population), key)

    @jax.jit
    def ask(self, key: PRNGKeyArray, state: SearchState) -> tuple[Programs, SearchState]:
        """Return `gp.batch` programs to evaluate: first the random population, then offspring."""
        sizes, breeding = self._sizes, self._breeding
        parents = self._genomes(state.population)
        bred = operators.breed(
            key,
            breeding.pools,
            parents,
            state.fitness,
            breeding.rates,
            sizes.batch,
            sizes.tournament,
        )
        waiting = jnp.minimum(state.told + jnp.arange(sizes.batch), sizes.population - 1)
        random = _take(state.population, waiting)
        return _where(state.told < sizes.population, random, self._programs(bred)), state

    def tell(
        self,
        key: PRNGKeyArray,
        programs: Programs,
        fitness: Float[Array, " rules"],
        state: SearchState,
    ) -> SearchState:
        """Let each program replace the loser of a tournament. Lower is better, and NaN is worst."""
        check_programs(programs)
        return self._tell(key, programs, jnp.asarray(fitness, jnp.float32), state)

    @jax.jit
    def _tell(
        self, key: PRNGKeyArray, programs: Programs, fitness: Array, state: SearchState
    ) -> SearchState:
        sizes = self._sizes
        lengths = programs.item.operations.shape[1:] + programs.gap.operations.shape[1:]
        require(
            (programs.kind, lengths) == (sizes.kind, sizes.lengths) and len(programs),
            "tell takes the programs that this search's ask gave. To bring in other rules, name "
            "them in gp.start.",
        )
        costs, places = self._costs(programs, fitness), jnp.arange(sizes.population)
        # Members index the population, followed by the programs.
        turn = places - state.told
        in_place = jnp.where((turn >= 0) & (turn < len(costs)), sizes.population + turn, places)
        survivors = operators.survivors(key, state.fitness, costs, sizes.tournament)
        members = jnp.where(state.told < sizes.population, in_place, survivors)
        everyone = jax.tree.map(
            lambda *parts: jnp.concatenate(parts),
            (state.population, state.fitness),
            (programs, costs),
        )
        told = jnp.minimum(state.told + len(costs), sizes.population)
        improves = costs.min() < state.best_fitness
        best = _where(improves, _lowest(programs, costs), (state.best, state.best_fitness))
        population, fitness = _take(everyone, members)
        return SearchState(population, fitness, told, *best)

    def rescore(self, fitness: Float[Array, " population"], state: SearchState) -> SearchState:
        """Give `state.population` its fitness on new cases. `best` then starts again from it."""
        return self._rescore(jnp.asarray(fitness, jnp.float32), state)

    @jax.jit
    def _rescore(self, fitness: Array, state: SearchState) -> SearchState:
        costs = self._costs(state.population, fitness)
        told = jnp.full_like(state.told, self._sizes.population)
        return SearchState(state.population, costs, told, *_lowest(state.population, costs))

    def best(self, state: SearchState) -> Programs:
        """Return the program with the lowest fitness so far, as programs with one rule."""
        return state.best

    def _costs(self, programs: Programs, fitness: Array) -> Array:
        require(
            fitness.shape == (len(programs),),
            f"fitness has the shape {list(fitness.shape)}. Give one number for each of the "
            f"{len(programs):,} rules, as by a mean over axis 1.",
        )
        if self._breeding.parsimony is not None:
            item, gap = map(jax.vmap(traced.live_length), (programs.item, programs.gap))
            fitness += self._breeding.parsimony * (item + gap).astype(jnp.float32)
        return jnp.where(jnp.isnan(fitness), jnp.inf, fitness)

    def _genomes(self, programs: Programs) -> Individuals:
        codes = programs.item, self._rescaled(programs.gap, forwards=True)
        return tuple(
            jnp.stack([x.astype(jnp.float32) for x in code[:3]], axis=-1) for code in codes
        )

    def _programs(self, genomes: Individuals) -> Programs:
        def code(genome: Array) -> Code:
            operations, operands = (genome[..., column].astype(jnp.int32) for column in (0, 1))
            return Code(operations, operands, genome[..., 2], for_all(genome.shape[1]))

        def for_all(value: int) -> Array:
            return jnp.full(len(genomes[0]), value, jnp.int32)

        item, gap = map(code, genomes)
        items, gaps = map(for_all, self._sizes.choices)
        gap, classes = self._rescaled(gap, forwards=False), self._sizes.gap_classes
        of_each = None if classes is None else for_all(classes)
        return Programs(item, gap, items, gaps, self._sizes.kind, of_each)

    def _rescaled(self, code: Code, forwards: bool) -> Code:
        """Convert a waste program's constants, as a genome holds the standard ones."""
        language = self._sizes.kind.language
        if not language.is_waste:
            return code
        with jax.enable_x64(True):  # In float32, constants would drift from parent to child.
            exact = code.constants.astype(jnp.float64)
            values = rescaled(*code[:2], exact, language.registers[1], forwards, jnp)
        return code._replace(constants=values)

    def tree_flatten(self) -> tuple[tuple[_Breeding], _Sizes]:
        return (self._breeding,), self._sizes

    @classmethod
    def tree_unflatten(cls, sizes: _Sizes, children: tuple[_Breeding]) -> "Search":
        search = object.__new__(cls)
        search._sizes, (search._breeding,) = sizes, children
        return search

    def _identity(self) -> tuple[Any, ...]:
        leaves, structure = jax.tree.flatten(self)
        return structure, *(np.asarray(leaf).tobytes() for leaf in leaves)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Search) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._sizes)


def untold(population: Programs) -> SearchState:
    """Return the state of a population that has no fitness yet."""
    unknown = jnp.full(len(population), jnp.inf, jnp.float32)
    return SearchState(population, unknown, jnp.int32(0), _take(population, slice(1)), unknown[0])


def _lowest(programs: Programs, costs: Array) -> tuple[Programs, Array]:
    return _take(programs, jnp.argmin(costs)[None]), costs.min()


def _take(tree: Any, rows: Array | slice) -> Any:
    return jax.tree.map(lambda column: column[rows], tree)


def _where(condition: Array, these: Any, those: Any) -> Any:
    return jax.tree.map(lambda this, that: jnp.where(condition, this, that), these, those)
