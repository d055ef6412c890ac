"""The table for pointwise rules gives the plain loop's counts, and is taken only where it must."""

import random
import textwrap

import numpy as np
import pytest

import jaxpack
from jaxpack.instances.onedim.batch import single

RNG = np.random.default_rng(0)
INSTANCES = [
    (RNG.integers(1, 21, 60), 20),
    (RNG.integers(3, 12, 50), 20),
    (RNG.integers(10, 71, 70), 100),
    (np.full(12, 5), 10),
]


def plain_loop(text, instances=INSTANCES):
    """FunSearch's evaluator, with a new copy of the rule and jaxpack's seed for each instance."""
    counts = []
    for items, capacity in instances:
        exec(text, names := {"np": np})
        (seed,) = single(capacity, *np.unique(items, return_counts=True)).salts(0).tolist()
        random.seed(seed)
        np.random.seed(seed)
        room = np.full(len(items), capacity)
        for item in items.tolist():
            fitting = np.nonzero(room - item >= 0)[0]
            with np.errstate(all="ignore"):
                room[fitting[np.argmax(names["priority"](item, room[fitting]))]] -= item
        counts.append(int((room < capacity).sum()))
    return counts


@pytest.fixture(scope="module")
def evaluate():
    with jaxpack.Evaluator(INSTANCES) as evaluator:
        yield evaluator


POINTWISE_TERMS = [
    *["bins", "(bins - item)", "(item - bins)", "(item / bins)", "((item - bins) // 3)"] * 2,
    "(bins % 4)",
    "np.zeros(len(bins))",
    "np.full(bins.shape, item * 1.0)",
    "((bins - item) / (bins - item))",  # NaN for an exact fit
    "(bins / bins.max())",
    "(bins == max(bins))",
    "np.float32(0.1) * bins.astype(np.float32)",
]
OTHER_TERMS = [
    "(bins - bins.mean())",
    "(bins / np.min(bins))",
    "(bins % len(bins))",
    "np.arange(len(bins))",
    "(bins - bins[0])",
    "bins[::-1]",
    "np.cumsum(bins)",
    "np.random.rand(len(bins))",
    "(bins * (random.random() - 0.5))",
    "(bins % (1 + tick() % 5))",
    "(bins * (1 - 2 * np.any(bins == item)))",
    "(bins if np.all(bins % 5 < 4) else bins % 3)",
]
UNARY = [
    "-(1 * {})",
    "np.abs({})",
    "np.log(1.0 * {} - 2)",  # NaN below 2
    "np.sqrt(1.0 * {})",
    "np.exp(-0.3 * {})",
    "np.round(0.3 * {})",
    "np.sin(1.0 * {})",
    "np.clip({}, -4, 6)",
    "(1.0 * {}) ** 2",
    "({} > 3)",
    "np.nan_to_num({})",
]
BINARY = [
    "(1 * {} + {})",
    "({} * 1.0 - {})",
    "({} * {})",
    "({} / {})",
    "np.maximum({}, {})",
    "np.where(bins - item < 4, {}, {})",
    "np.select([bins == item, bins > 15], [{}, {}], -np.inf)",
    "({} if item % 2 else {})",
]
STATEMENTS = [
    "score += {}",
    "score[bins > 2 * item] = -np.inf",
    "mask = bins - item < 5; score[mask] *= ({})[mask]",
    "alias = np.asarray(score); alias[bins % 2 == 0] += 1",
    "bins -= item; score -= {}; bins += item",
    "if not np.any(bins >= item): return 0",
    "if (exact := bins == item).any(): score[exact] += ({})[exact]",
    "if len(at := np.where(bins < item + 3)[0]) > 0: score[at] = 7",
]


def generated_rule(rng, terms):
    def expression(depth):
        if not depth or rng.random() < 0.2:
            return rng.choice(terms)
        form = rng.choice(UNARY + BINARY)
        return form.format(*(expression(depth - 1) for _ in range(form.count("{}"))))

    changes = [rng.choice(STATEMENTS) for _ in range(rng.randrange(3))]
    lines = [f"score = np.array({expression(3)}, dtype=float)"]
    lines += [change.format(expression(1)) for change in changes]
    body = "".join(f"    {line}\n" for line in [*lines, "return score"])
    state = "calls = []\ndef tick():\n    calls.append(0)\n    return len(calls)\n"
    return f"import random\n{state}def priority(item, bins):\n{body}"


def test_generated_rules_give_the_plain_loops_counts(evaluate):
    rng = random.Random(0)
    pointwise = [generated_rule(rng, POINTWISE_TERMS) for _ in range(150)]
    mixed = [generated_rule(rng, POINTWISE_TERMS + OTHER_TERMS) for _ in range(150)]
    results = evaluate.map(pointwise + mixed)
    for text, result in zip(pointwise + mixed, results, strict=True):
        assert result.error is None, text
        assert result.bins.tolist() == plain_loop(text), text
    assert {result.method for result in results[:150]} == {"table"}
    for term in OTHER_TERMS:  # each kind has occurred, and has ruled the table out
        methods = [r.method for text, r in zip(mixed, results[150:], strict=True) if term in text]
        assert "loop" in methods, term
    assert sum(bool(result.notes) for result in results) > 30  # of NaN
    assert len({tuple(result.bins) for result in results}) > 100


def rule(body, top=""):
    return f"{top}\ndef priority(item, bins):\n{textwrap.indent(body, '    ')}\n"


@pytest.mark.parametrize(
    "text",
    [
        rule("return 0.0"),
        rule("import numpy as np, math\nreturn -np.power(bins - item, math.sqrt(2))"),
        rule(
            "return -W['a'] * shrink(bins - item)",
            "W = {'a': 2}\ndef shrink(x, by=3): return x // by",
        ),
        rule("return -exp(bins / 9) * T[item % 2]", "from numpy import exp\nT = np.array([1, -1])"),
        rule("with np.errstate(divide='ignore'):\n    return 1 / (bins - item)"),
        rule("if len(bins) == 0 or bins.size < 1:\n    return bins\nreturn -bins"),
        rule("s = np.zeros_like(bins)\ns[bins > 8] = 9 / bins[bins > 8]\nreturn s"),
        rule("return sum(w * bins**p for w, p in [(-1, 2), (13, 1)])"),
        rule("return np.divide(1, bins - item, out=np.ones(len(bins)), where=bins > item)"),
        rule("return -bins if isinstance(bins, (list, np.ndarray)) else bins"),
        rule("def f(x: np.ndarray):\n    import random\n    return -x\nreturn f(bins)"),
        rule("return -abs(bins - item - 4 * (any(bins > 0) + all(bins > 0)))"),
        rule("return 2**62 - bins"),  # which would tie as floats
    ],
)
def test_a_pointwise_rule_is_packed_by_the_table(evaluate, text):
    result = evaluate(text)
    assert (result.method, result.bins.tolist()) == ("table", plain_loop(text))


@pytest.mark.parametrize(
    "text",
    [
        rule("global n\nn += 1\nreturn bins if n > 40 else -bins", "n = 0"),
        rule("n[0] += 1\nreturn bins if n[0] > 40 else -bins", "n = [0]"),
        rule("np.add(n, 1, out=n)\nreturn bins if n[0] > 40 else -bins", "n = np.zeros(1)"),
        rule("return -bins * (40 - f())", "def f(n=[0]):\n    n[0] += 1\n    return n[0]"),
        rule("priority.n = getattr(priority, 'n', 0) + 1\nreturn -bins * (40 - priority.n)"),
        rule("return -bins * (40 - sum(zip(c, [1]).__next__()))", "c = iter(range(999))"),
        rule(
            "return -bins * (40 - f())",
            "def make():\n    n = 0\n    def f():\n        nonlocal n\n        n += 1\n"
            "        return n\n    return f\nf = make()",
        ),
        rule(
            "return -bins * (40 - f(0))",
            "import itertools\nc = itertools.count()\nf = np.frompyfunc(lambda _: next(c), 1, 1)",
        ),
        rule("try:\n    return np.abs(bins - bins.sum() % 9)\nexcept:\n    return -bins"),
        rule("try:\n    s = bins * len(bins) % 7\nfinally:\n    pass\nreturn s"),
        rule("r = bins - item\nreturn 1 / np.fmax(-(r / 10), 0)"),
        rule("return np.ma.masked_where((bins - item) % 9 == 2, item - bins)"),
        rule("if np.any(bins == item):\n    return bins == item\nreturn bins"),
        rule("s = -bins\nif any(bins == item) and any(bins == item + 1):\n    s *= -1\nreturn s"),
        rule("s = -bins\nif any(bins == item) and all(bins != item + 1):\n    s *= -1\nreturn s"),
        rule("return bins if np.where(bins == item)[0].tolist() == [0] else -bins"),
        rule("return -bins if type(bins) is np.ndarray else bins"),
        rule("return bins if len(bins) == 9 else -bins"),
        rule("return bins if bins.shape == (9,) else -bins"),
        rule("return bins if len(bins[bins < 9]) else -bins"),
        rule("return bins if len(f'{bins}') < 40 else -bins"),
        rule("return bins if np.all(bins > 8) else -bins"),
        rule("return -np.abs(bins - np.max(bins % 7))"),
        rule("return [-room for room in bins]"),
        rule("s = -1.0 * bins\ns[0] = -99\nreturn s"),
        rule("s = -1.0 * bins\ns[1:] -= s[:-1]\nreturn s"),
        rule("return -bins + rng.random()  * bins * 2", "rng = np.random.default_rng(1)"),
    ],
)
def test_any_other_rule_is_packed_by_the_loop(evaluate, text):
    result = evaluate(text)
    assert (result.error, result.method, result.bins.tolist()) == (None, "loop", plain_loop(text))


def test_an_error_for_a_room_that_never_occurs_is_no_error():
    text = rule("return -(2 ** (bins - 1 - 9 * (bins == 7)))")  # a negative power of an integer
    with jaxpack.Evaluator([([2, 4, 2, 6], 10)]) as evaluate:
        assert evaluate(text).bins.tolist() == [2]


def test_the_table_shows_decimals_in_their_unit_and_keeps_exact_fits():
    text = rule("return np.where(bins < 0.25, 1, 0) * (item < 0.25)")
    with jaxpack.Evaluator([([0.1, 0.2, 0.2, 0.1], 0.3)]) as evaluate:
        result = evaluate(text)
    assert (result.method, result.bins.tolist()) == ("table", [2])
