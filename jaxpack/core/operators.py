"""The paper's operators, each written for one individual. Sizes are static and rates are traced."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax, random
from jaxtyping import Float

from jaxpack.core.pools import InstructionPool
from jaxpack.programs.varying import varying_as

# The last axis holds an instruction's operation, operand and standard constant: see
# `programs/constants.py`.
Genome = Float[Array, "length 3"]
Individuals = tuple[Array, ...]  # Each program of a rule has an array of genomes.

Rate = Any  # It is a float32, and may be traced.


class Rates(NamedTuple):
    crossover_rate: Rate
    section_share: Rate
    exchange_rate: Rate
    mutation_rate: Rate
    constant_rate: Rate
    constant_step: Rate


def with_random_constants(key: Array, genome: Genome, pool: InstructionPool) -> Genome:
    if pool.real_constants is None:
        return genome
    drawn = pool.deviation * random.normal(key, (len(genome),), jnp.float32)
    return genome.at[:, 2].set(jnp.where(_has_real_constant(genome, pool), drawn, genome[:, 2]))


def random_genome(key: Array, length: int, pool: InstructionPool) -> Genome:
    if not length:
        return jnp.zeros((0, 3), jnp.float32)
    choice_key, constant_key = random.split(key)
    choices = random.choice(choice_key, len(pool.chances), (length,), p=pool.chances)
    return with_random_constants(constant_key, pool.instructions[choices], pool)


def tournament(key: Array, fitness: Array, size: int) -> Array:
    """Return the index of the lowest of `size` random entrants."""
    entrants = random.randint(key, (size,), 0, len(fitness))
    return entrants[jnp.argmin(fitness[entrants])]


def section_crossover(key: Array, first: Genome, second: Genome) -> Genome:
    """Copy a section of `first` over part of `second`, so that the length stays fixed."""
    ends_key, target_key = random.split(key)
    ends = random.randint(ends_key, (2,), 0, len(first))
    start, size = ends.min(), ends.max() - ends.min() + 1
    offset = jnp.arange(len(first)) - random.randint(target_key, (), 0, len(first) - size + 1)
    inside = (offset >= 0) & (offset < size)
    return jnp.where(inside[:, None], first.at[start + offset].get(mode="clip"), second)


def uniform_crossover(key: Array, first: Genome, second: Genome, rate: Rate) -> Genome:
    return jnp.where(random.bernoulli(key, rate, (len(first), 1)), first, second)


def mutate(key: Array, genome: Genome, pool: InstructionPool, rates: Rates) -> Genome:
    """Apply point mutation, and nudge some of the real constants."""
    nudge_key, step_key, point_key, draw_key = random.split(key, 4)
    loci = (len(genome),)
    if pool.real_constants is not None:
        real = _has_real_constant(genome, pool)
        nudged = random.bernoulli(nudge_key, rates.constant_rate, loci) & real
        steps = jnp.where(
            nudged, rates.constant_step * random.normal(step_key, loci, jnp.float32), 0
        )
        genome = genome.at[:, 2].add(steps)
    replaced = random.bernoulli(point_key, rates.mutation_rate, loci)
    return jnp.where(replaced[:, None], random_genome(draw_key, len(genome), pool), genome)


def _has_real_constant(genome: Genome, pool: InstructionPool) -> Array:
    return jnp.asarray(pool.real_constants)[genome[:, 0].astype(jnp.int32)]


def initialise(
    key: Array,
    pools: tuple[InstructionPool, ...],
    templates: Individuals | None,
    size: int,
    lengths: tuple[int, ...],
) -> Individuals:
    """Return random programs, or copies of `templates` with random constants."""

    def individual(key: Array) -> Individuals:
        keys = random.split(key, len(pools))
        if templates is None:
            return tuple(map(random_genome, keys, lengths, pools))
        return tuple(map(with_random_constants, keys, templates, pools))

    return jax.vmap(individual)(random.split(key, size))


def breed(
    key: Array,
    pools: tuple[InstructionPool, ...],
    parents: Individuals,
    fitness: Array,
    rates: Rates,
    size: int,
    entrants: int,
) -> Individuals:
    def offspring(key: Array) -> Individuals:
        keys = random.split(key, 3 + len(pools))
        first, second = jax.vmap(lambda key: tournament(key, fitness, entrants))(keys[:2])
        chances = jnp.array([rates.crossover_rate, rates.section_share])
        crossed, by_section = random.uniform(keys[2], (2,)) < chances

        def program(key: Array, genomes: Array, pool: InstructionPool) -> Genome:
            a, b = genomes[first], genomes[second]
            if not len(a):
                return a
            cross_key, mutation_key = random.split(key)
            mixed = jnp.where(
                by_section,
                section_crossover(cross_key, a, b),
                uniform_crossover(cross_key, a, b, rates.exchange_rate),
            )
            return mutate(mutation_key, jnp.where(crossed, mixed, b), pool, rates)

        return tuple(map(program, keys[3:], parents, pools))

    return jax.vmap(offspring)(random.split(key, size))


def survivors(key: Array, fitness: Array, arrivals: Array, entrants: int) -> Array:
    """Let each offspring in turn replace the loser of a tournament, as in a steady-state GP.

    The result indexes the population followed by the offspring.
    """
    everyone = jnp.concatenate([fitness, arrivals])

    def replace(members: Array, turn: tuple[Array, Array]) -> tuple[Array, None]:
        key, child = turn
        places = random.randint(key, (entrants,), 0, len(fitness))
        loser = places[jnp.argmax(everyone[members[places]])]
        return members.at[loser].set(child), None

    turns = random.split(key, len(arrivals)), len(fitness) + jnp.arange(len(arrivals))
    return lax.scan(replace, varying_as(jnp.arange(len(fitness)), key, everyone), turns)[0]
