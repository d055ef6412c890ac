"""The dense step as pure JAX functions, for rules that are Python functions or small networks."""

import collections
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpack.compute import Compute
from jaxpack.engine import devices, tables
from jaxpack.engine.counting import run_on
from jaxpack.engine.memory import within_memory
from jaxpack.engine.onedim import algorithm, lanes
from jaxpack.engine.onedim import waste as waste_step
from jaxpack.engine.onedim.algorithm import GapRule, ItemRule, State
from jaxpack.engine.ranking import item_rank, item_weight
from jaxpack.engine.tables import Mode
from jaxpack.errors import InputError, check_integer, require, shorten
from jaxpack.forks import require_jax
from jaxpack.instances.onedim.batch import MAX_CAPACITY, MAX_ITEMS, Batch
from jaxpack.programs.instructions import Registers
from jaxpack.programs.interpreter import register_values
from jaxpack.programs.registers import GAP_REGISTERS, GapView, SizeView, View
from jaxpack.programs.waste_registers import WASTE_REGISTERS, WasteView, is_of_count

Function = Callable[[Any], Any]

# What a rule sees. Each field is float32, with a cell for each size or gap.
Sizes = collections.namedtuple("Sizes", "s S s_min s_max o g")
# Users may unpack or stack the next two, so their fields are fixed. Other registers go by name.
_Basic = collections.namedtuple(
    "_Basic",
    "rest rest2 item new full match demand n_gap n_rest stock glut waste dead roomy narrow misfit "
    "cover extra early",
)
_Endless = collections.namedtuple(
    "_Endless",
    "log_gap_size share_that_fit log_snug_items log_tight_items log_similar_gaps log_equal_gaps "
    "too_small unfillable misfit log_mean_item log_open_bins sortedness log_items_seen "
    "log_room_over_past early",
)


class Gaps(_Basic):
    """The gap registers."""


class PricedGaps(_Endless):
    """The waste registers. A rule is told the count only if it reads such a register by name."""

    of_count: dict[str, Array]
    told = False

    def __getattr__(self, name: str) -> Array:
        if name not in vars(self).get("of_count", ()):
            raise AttributeError(f"A waste rule has no register {name!r}.", name=name, obj=self)
        self.told = True
        return self.of_count[name]

    def __dir__(self) -> list[str]:
        return [row.name for row in WASTE_REGISTERS]


INVALID = -1  # A traced input gets this count where an untraced one would be refused.
_CELLS_PER_CALL = {"loop": 1 << 13, "vmap": 1 << 22}


def _size(v: Any) -> Any:
    return v.s


def _tightest(v: Any) -> Any:
    return -v.rest


# Both functions send their constants to the device, whatever transfers the host has barred.
@jax.transfer_guard("allow")
def offline_bins(histogram: Any, item: Function = _size, gap: Function | None = None) -> Array:
    """Pack by histogram matching, as a pure JAX function that works under `jit` and `vmap`.

    Args:
        histogram: Cell s counts the items of size s. The capacity is its length less 1.
        item: The paper's f, from `v.s`, `v.S`, `v.s_min`, `v.s_max`, `v.o` and `v.g`.
        gap: A score for every gap, from the gap registers by name. None takes the tightest gap.

    Returns:
        The number of bins as an int32, or -1 if a traced histogram is invalid.

    Examples:
        >>> int(jaxpack.offline_bins([0, 0, 2, 1, 2, 0, 0], item=lambda v: v.s + v.s_min))
        3
    """
    counts, valid = _whole_numbers("histogram", histogram, MAX_ITEMS)
    capacity = len(counts) - 1
    check_integer("The capacity, len(histogram) - 1,", capacity, 1, MAX_CAPACITY)
    bins = _offline(item, gap, counts.at[0].set(0), jnp.int32(capacity))
    return jnp.where(valid, jnp.maximum(bins, jnp.minimum(counts[0], 1)), INVALID)


@jax.transfer_guard("allow")
def online_bins(
    arrivals: Any, capacity: int, gap: Function | None = _tightest, *, waste: Function | None = None
) -> Array:
    """Pack items as they arrive, as a pure JAX function that works under `jit` and `vmap`.

    Args:
        arrivals: The sizes in order of arrival, where 0 is padding.
        capacity: The size of a bin. It must not be traced.
        gap: A score for every gap, from the gap registers by name. The default is best fit.
        waste: In place of `gap`, log2 of the odds that a gap stays empty, from the waste registers.

    Returns:
        The number of bins as an int32, or -1 if traced arrivals are invalid.

    Examples:
        >>> int(jaxpack.online_bins([6, 7, 3, 4], 10, gap=lambda v: -v.rest))
        2
    """
    if waste is not None and gap not in (None, _tightest):
        raise InputError("gap and waste cannot go together. Leave out one.")
    require(
        not isinstance(capacity, jax.core.Tracer),
        "The capacity sets the histograms' shape, so it cannot be traced. Make it static.",
    )
    capacity = capacity.item() if isinstance(capacity, Array) and not capacity.ndim else capacity
    check_integer("capacity", capacity, 1, MAX_CAPACITY)
    items, valid = _whole_numbers("arrivals", arrivals, int(capacity))
    nothing = jnp.zeros(int(capacity) + 1, jnp.int32)
    return jnp.where(valid, _online(gap, waste, nothing, items, jnp.int32(capacity)), INVALID)


def count_functions(
    item: Function | None,
    gap: Function | None,
    waste: Function | None,
    online: bool,
    batch: Batch,
    compute: Compute,
    seed: int,
) -> np.ndarray:
    """Return the bins of each instance. Only the dense step can run a rule that is a function."""
    capacity = int(batch.capacities.max())
    engine, shares = devices.resolve(compute, capacity, tables.in_step(1, batch))
    width = lanes.width_for(capacity)
    bins, longest_first = np.zeros(len(batch), np.int64), np.argsort(-batch.items, kind="stable")

    def count_chunk(cases: np.ndarray, rows: int, _device: Any) -> None:
        part, mode = batch[cases], Mode.ONLINE if online else Mode.JOINT
        length = tables.bucket(int(part.items.max()), 128) if online else 1
        table = lanes.case_table(mode, part, rows, width, length, seed)
        counted = _count_cases(item, gap, waste, online, table)
        bins[cases] = np.asarray(counted)[: len(cases)]

    def count_all(room: float) -> None:
        fit = max(1, int(room * _CELLS_PER_CALL[engine]) // width)
        rows = min(tables.bucket(len(batch), 8), fit)
        chunks = np.split(longest_first, range(rows, len(batch), rows))
        run_on(shares, count_chunk, [(chunk, rows) for chunk in chunks])

    within_memory(engine, shares[0], count_all)
    return np.maximum(bins, batch.items > 0)


@functools.partial(jax.jit, static_argnums=(0, 1, 2, 3))
def _count_cases(
    item: Function | None,
    gap: Function | None,
    waste: Function | None,
    online: bool,
    cases: lanes.LaneCase,
) -> Array:
    if online:
        pack = jax.vmap(functools.partial(_online, gap, waste))
        return pack(cases.counts, cases.arrivals, cases.capacity)
    return jax.vmap(functools.partial(_offline, item, gap))(cases.counts, cases.capacity)


def _offline(item: Function | None, gap: Function | None, counts: Array, capacity: Array) -> Array:
    def block(state: State) -> State:
        def step(_: Array, now: Any) -> Any:
            return algorithm.offline_step(now, capacity, as_item_rule(item), _gap_rule(gap))

        return lax.fori_loop(0, tables.BLOCK, step, state)

    return lax.while_loop(algorithm.clashes, block, algorithm.start(counts)).bins


def _online(
    gap: Function | None, waste: Function | None, nothing: Array, items: Array, capacity: Array
) -> Array:
    if waste is not None:
        return _by_waste(waste, nothing, items, capacity)

    def step(state: State, item: Array) -> tuple[State, None]:
        return algorithm.online_step(state, item, capacity, _gap_rule(gap)), None

    return lax.scan(step, algorithm.start(nothing), items)[0].bins


def reads_count(waste: Function) -> bool:
    """Return whether a waste function reads a register of the count, by tracing it once."""
    told = []
    view = WasteView._make(np.ones(64, np.float32) for _ in WasteView._fields)
    jax.eval_shape(lambda view: told.append(_log_odds(waste, view)[1]), view)
    return told[0]


def _log_odds(waste: Function, view: WasteView) -> tuple[Array, bool]:
    gaps = _filled(PricedGaps, WASTE_REGISTERS, view)
    gaps.of_count = {
        row.name: vars(gaps).pop(row.name) for row in WASTE_REGISTERS if is_of_count(row)
    }
    return _scores("waste", waste, gaps), gaps.told


def _by_waste(waste: Function, nothing: Array, items: Array, capacity: Array) -> Array:
    def step(state: waste_step.WasteState, arrival: tuple[Array, Array]) -> tuple[Any, None]:
        item, to_come = arrival
        return waste_step.step(state, item, capacity, to_come, as_waste_rule(waste)), None

    so_far = jnp.cumsum((items > 0).astype(jnp.int32), dtype=jnp.int32)
    return lax.scan(step, waste_step.start(nothing), (items, so_far[-1:] - so_far))[0].bins


def as_item_rule(item: Function | None) -> ItemRule:
    def rank(view: SizeView) -> Array:
        fields = (jnp.broadcast_to(field.astype(jnp.float32), view.size.shape) for field in view)
        weights = item_weight(_scores("item", _size if item is None else item, Sizes(*fields)))
        return item_rank(weights, view.items - view.gaps)

    return rank


def as_waste_rule(waste: Function) -> waste_step.WasteRule:
    return functools.partial(_log_odds, waste)


def _gap_rule(gap: Function | None) -> GapRule:
    return None if gap is None else as_gap_rule(gap)


def as_gap_rule(gap: Function | None) -> Callable[[GapView], Array]:
    def score(view: GapView) -> Array:
        # A gap too small for the item is never taken. It gets the registers of an exact fit, so
        # that a rule which looks across the gaps, as a softmax does, meets only finite values.
        view = view._replace(
            rest=jnp.maximum(view.rest, 0),
            wanted=jnp.maximum(view.wanted, 1),
            volume=jnp.maximum(view.volume, 1),
        )
        return _scores("gap", _tightest if gap is None else gap, _filled(Gaps, GAP_REGISTERS, view))

    return score


def _filled(public: Any, registers: Registers, view: View) -> Any:
    """Return a public view, with the registers that are not among its fields as attributes."""
    values = dict(zip((r.name for r in registers), register_values(registers, view), strict=True))
    filled = public._make(map(values.pop, public._fields))
    vars(filled).update(values)
    return filled


def _scores(name: str, function: Any, view: tuple[Array, ...]) -> Array:
    require(
        callable(function),
        f"{name} is {shorten(function)}. Pass a function of the view v. For a Heuristic or a "
        "rule's name, use jaxpack.core.evaluate, which works under jit too.",
    )
    result, shape = function(view), view[0].shape
    returned = getattr(result, "shape", () if isinstance(result, int | float) else None)
    if returned not in ((), (1,), shape):
        what = shorten(result) if returned is None else f"the shape {list(returned)}"
        raise InputError(f"{name} gave {what}. It must give an array of the shape {list(shape)}.")
    return jnp.broadcast_to(jnp.asarray(result, jnp.float32), shape)


def _whole_numbers(name: str, given: Any, most: int) -> tuple[Array, Array]:
    """Return the values as int32, and whether all lie from 0 to `most`. Refuse known bad ones."""
    require_jax()
    traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(given))
    try:
        values: Any = (jnp if traced else np).asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {shorten(given)}. Give a flat array of numbers.") from None
    require(
        values.ndim == 1 and values.dtype.kind in "iuf",
        f"{name} holds {values.dtype} in the shape {list(values.shape)}. Give a flat array of "
        "whole numbers, and use jax.vmap for several.",
    )
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int32)
    good = (whole.astype(values.dtype) == values) & (whole >= 0) & (whole <= most)
    if not traced and not good.all():
        at = int(good.argmin())
        raise InputError(f"{name}[{at}] is {values[at]}. Use whole numbers from 0 to {most:,}.")
    return jnp.where(good, whole, 0), jnp.asarray(good.all())
