"""Keeping the calls of `vmap` within the memory that an accelerator has for this process."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

from jaxpack.errors import DeviceMemoryError, is_out_of_memory

Result = TypeVar("Result")

# The largest calls take about this much at a room of 1. `scripts/gpu_counts.py` checks it.
USUAL_BYTES = 5 << 30
_LEAST_ROOM = 1 / 1024

_log = logging.getLogger("jaxpack")
_rooms: dict[Any, float] = {}  # For each device, the room with which its last work succeeded.


def within_memory(engine: str, device: Any, work: Callable[[float], Result]) -> Result:
    """Do work whose calls take `room` times the usual memory. Start again with less if it fails."""
    if engine == "loop":
        return work(1)
    room = _rooms.get(device) or _room_on(device)
    while True:
        try:
            result = work(room)
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            if room <= _LEAST_ROOM:
                raise DeviceMemoryError(
                    f"The {device.device_kind} is out of memory, even for the smallest calls. "
                    "Close other programs that use it, run fewer jobs at once "
                    "(hydra.launcher.n_jobs), or set engine=loop."
                ) from None
            _log.warning("The %s ran out of memory, so calls are made smaller.", device.device_kind)
            room /= 4
        else:
            _rooms[device] = room
            return result


def _room_on(device: Any) -> float:
    """Return a power of 2 that suits the allocator's limit, which a sweep sets for each job."""
    limit, room = (device.memory_stats() or {}).get("bytes_limit") or USUAL_BYTES, 1.0
    while room * USUAL_BYTES > limit and room > _LEAST_ROOM:
        room /= 2
    return room
