"""The paper's GP as a researcher would write it with DEAP, in plain Python."""

import math
import random

from deap import base, creator, tools

CAPACITY, LENGTH = 150, 10

# Table I. Each takes A, B and the registers, and gives A and B.
INSTRUCTIONS = [
    lambda a, b, r: (a, b),
    *(lambda a, b, r, i=i: (a + r[i], b) for i in range(5)),
    lambda a, b, r: (a + b, b),
    *(lambda a, b, r, i=i: (a * r[i], b) for i in range(5)),
    lambda a, b, r: (a * b, b),
    lambda a, b, r: (math.sqrt(abs(a)), b),
    lambda a, b, r: (a * a, b),
    *(lambda a, b, r, c=c: (a + c, b) for c in (1, 2, 0.5)),
    lambda a, b, r: (-a, b),
    lambda a, b, r: (a, a),
    lambda a, b, r: (b, b),
    lambda a, b, r: (a - b, b),
    lambda a, b, r: (r[4] - r[3], b),
    lambda a, b, r: (abs(a), b),
]

creator.create("Fitness", base.Fitness, weights=(-1.0,))
creator.create("Program", list, fitness=creator.Fitness)


def pack(program: list[int], histogram: list[int]) -> int:
    o, g, bins = list(histogram), [0] * (CAPACITY + 1), 0
    steps = [INSTRUCTIONS[row] for row in program if row]

    def value(s: int) -> float:
        a, b, registers = (
            0.0,
            0.0,
            (s / CAPACITY, left[-1] / CAPACITY, left[0] / CAPACITY, o[s], g[s]),
        )
        for step in steps:
            a, b = step(a, b, registers)
        return (abs(a) + 1e-4) * (g[s] - o[s])

    while True:
        left = [s for s, count in enumerate(o) if count]
        clashes = [s for s in left if g[s] < o[s]]
        if not clashes:
            return bins
        item = min(clashes, key=value)
        gap = next((s for s in range(item, CAPACITY) if g[s] > o[s]), CAPACITY)
        bins += gap == CAPACITY
        g[gap] -= 1
        g[gap - item] += 1
        o[item] -= 1


def evaluate(program: list[int], cases: list[list[int]]) -> tuple[float]:
    bounds = [math.ceil(sum(s * n for s, n in enumerate(case)) / CAPACITY) for case in cases]
    return (
        sum(pack(program, case) / bound for case, bound in zip(cases, bounds, strict=True))
        / len(cases),
    )


def generation(programs: list[list[int]], cases: list[list[int]]) -> None:
    """Evaluate the programs, then breed as many offspring."""
    population = [creator.Program(program) for program in programs]
    for program in population:
        program.fitness.values = evaluate(program, cases)
    for _ in population:
        first, second = map(creator.Program, tools.selTournament(population, 2, tournsize=2))
        crossed = (
            tools.cxTwoPoint(first, second)
            if random.random() < 0.5
            else tools.cxUniform(first, second, 0.5)
        )
        tools.mutUniformInt(crossed[0], 0, len(INSTRUCTIONS) - 1, indpb=0.1)
