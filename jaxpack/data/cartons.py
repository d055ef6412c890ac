"""A user's own boxes as a stream: from a table, from a benchmark file or from a list."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxpack.data.box_settings import has_three_sides
from jaxpack.data.settings import DataSettings
from jaxpack.errors import check_choice, check_integer, naming, require, shorten
from jaxpack.formats.benchmarks.files import geometry_of, read_multi_file
from jaxpack.instances.multidim.arrivals import Arrivals, BoxStreams, as_streams, within_limits
from jaxpack.instances.multidim.batch import allowed_turns, sides_text
from jaxpack.packing.container_loading.online_box_packer import USUAL_ROTATE, USUAL_SUPPORT
from jaxpack.packing.multidim.entries import MultiRequest
from jaxpack.packing.multidim.request import multi_request
from jaxpack.packing.request import given_items
from jaxpack.surface.forecast import REMEMBERED
from jaxpack.tables.inputs import read_inputs
from jaxpack.tables.multidim import multidim_order
from jaxpack.tables.settings import pack_settings

_USUAL = {"rotate": USUAL_ROTATE, "support": USUAL_SUPPORT, "tolerance": 0, "buffer": 1}


def read_streams(
    path: Path, data: DataSettings
) -> tuple[list[tuple[str, Any, BoxStreams]], list[str]]:
    """Return the name, the bin and the stream of each instance in a file, and notes on it."""
    given = {name: getattr(data, name) for name in _USUAL if getattr(data, name) is not None}
    if has_three_sides(data.capacity):
        return _from_table(path, data, given)
    require(
        data.capacity is None and geometry_of(path, data.read.encoding) == "boxes",
        f"{path}: its boxes need a bin of three sides. Set data.capacity, as in 1200x800x1500.",
    )
    listed, streams = read_multi_file(path, data.read.encoding), []
    for one in listed:
        with naming(path):
            one.batch(data.rotate)  # This refuses a box that does not fit, by its line.
            own = one.turns if data.rotate is None else allowed_turns("boxes", data.rotate, 3)
            turns = np.broadcast_to(own, (len(one.sizes), own.shape[-1]))
            sizes, turns = one.sizes.repeat(one.counts, 0), turns.repeat(one.counts, 0)
            stream = listed_stream(sizes, one.capacity, given | {"rotate": True}, turns)
        streams.append((one.name, sides_text(one.capacity), stream))
    return streams, [note for one in listed for note in one.notes]


def _from_table(
    path: Path, data: DataSettings, given: dict[str, Any]
) -> tuple[list[tuple[str, Any, BoxStreams]], list[str]]:
    """Read a table just as `pack` would."""
    capacity = data.capacity if isinstance(data.capacity, str) else tuple(data.capacity)
    options = {name: value for name, value in vars(data.read).items() if value is not None}
    options |= _USUAL | given | {"capacity": capacity, "plan": False}
    buffer = options.pop("buffer")
    if "," in options.get("size", ""):  # These settings are all held as text.
        options["size"] = [name.strip(" '\"[]") for name in options["size"].split(",")]
    inputs = read_inputs(*pack_settings(path, options))
    assert inputs.bin_type is not None
    order = multidim_order(inputs, inputs.bin_type)
    request, notes = order.request, list(order.items.notes)
    assert isinstance(request, MultiRequest)
    if not request.entries.stackable.all() or request.entries.group_names or order.weights:
        notes.append("Training and scoring heed no weights, groups or boxes that carry nothing.")
    with naming(path):
        return [(path.stem, order.measures(request.stock_size(0)), _stream(request, buffer))], notes


def listed_stream(sizes: Any, capacity: Any, options: Any, turns: Any = None) -> BoxStreams:
    """Return boxes in order of arrival as a stream. The defaults are `OnlineBoxPacker`'s."""
    require(
        isinstance(options, dict),
        f"the options are {shorten(options)}. Give a dict, such as {{'support': 0}}.",
    )
    for name in options:
        check_choice("option", name, _USUAL)
    options = _USUAL | options
    check_integer("buffer", buffer := options.pop("buffer"), 1, REMEMBERED)
    return _stream(multi_request("boxes", given_items(sizes), capacity, **options), buffer, turns)


def _stream(request: MultiRequest, buffer: int, turns: np.ndarray | None = None) -> BoxStreams:
    entries, by_item = request.entries, request.roster.by_item
    boxes = by_item(np.arange(len(entries.sizes)))
    turns = entries.turns[boxes] if turns is None else turns
    needs = request.support, request.tolerance
    stream = Arrivals(request.stock_size(0), entries.sizes[boxes], turns, *needs, buffer)
    return as_streams([within_limits(stream)])
