"""Compiling for an A100 that is not there, and reading what the GPU would be told to do."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies

# NVIDIA's figures for an A100 with 80 GB, by the names of XLA's target configuration.
_DEVICE = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 1 << 16,
    "registers_per_core_limit": 1 << 16,
    "shared_memory_per_block": 48 << 10,
    "shared_memory_per_block_optin": 163 << 10,
    "shared_memory_per_core": 164 << 10,
    "l2_cache_size": 40 << 20,
    "device_memory_size": 85 * 10**9,
    "memory_bandwidth": 2039 * 10**9,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 65535,
    "block_dim_limit_z": 65535,
    "cuda_compute_capability": "{ major: 8 }",
}
_TARGET = 'platform_name: "CUDA" dnn_version_info { major: 9 minor: 8 } gpu_device_info { %s }'
# Every other instruction is counted as a launch.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "while"}
_MOVES = _FREE | {"broadcast", "reshape", "slice", "dynamic-slice", "iota", "copy", "concatenate"}
_INSTRUCTION = re.compile(r"\s*(?:ROOT )?%?(\S+) = (.*?[\])}]) ([a-z-]+)\((.*)")


class Work(NamedTuple):
    """Of one pass through the whole program or a loop's body, without the loops inside it."""

    launches: int
    bytes: int  # each launch's arguments and results, in full
    operations: int  # one for each element of each arithmetic instruction
    trips: int | None  # None if the host must test the loop at each pass
    loops: list["Work"]


def compiled_for_a100(function: Callable[..., Any], *arguments: Any) -> Any:
    jax.devices()  # loads the CUDA plugin
    target = _TARGET % " ".join(f"{name}: {value}" for name, value in _DEVICE.items())
    (device,) = topologies.get_topology_desc(
        "a100", "cuda", target_config=target, topology="1x1x1"
    ).devices
    there = jax.sharding.SingleDeviceSharding(device)
    shapes = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=there), arguments
    )
    return jax.jit(function).lower(*shapes).compile()


def work_of(compiled: Any) -> Work:
    text = compiled.as_text()
    computations: dict[str, list[tuple[str, ...]]] = {}
    for line in text.splitlines():
        if line.endswith("{") and not line.startswith(" "):
            body = computations[line.split()[0].lstrip("%")] = []
        elif found := _INSTRUCTION.match(line):
            body.append(found.groups())
    return _work(computations, "ENTRY", 1)


def _work(computations: dict[str, list[tuple[str, ...]]], name: str, trips: int | None) -> Work:
    shape_of = {name: shape for name, shape, _, _ in computations[name]}
    launches, moved, operations, loops = 0, 0, 0, []
    for _, shape, kind, rest in computations[name]:
        called = re.findall(r"(?:calls|body|to_apply)=%?([\w.-]+)", rest)
        if kind == "while":
            known = re.search(r'known_trip_count":\{"n":"(\d+)', rest)
            loops.append(_work(computations, called[0], known and int(known[1])))
        elif kind == "call":
            loops.append(_work(computations, called[0], 1))
        elif kind == "conditional":
            raise RuntimeError("A conditional is a round trip that this count does not cover.")
        elif kind not in _FREE:
            read = [shape_of[operand] for operand in re.findall(r"%([\w.-]+)", rest.split(")")[0])]
            launches += 1
            moved += sum(count * width for count, width in _arrays(" ".join([shape, *read])))
            operations += _operations(computations[called[0]]) if kind == "fusion" else 0
    return Work(launches, moved, operations, trips, loops)


def _operations(fusion: list[tuple[str, ...]]) -> int:
    elements = {name: sum(count for count, _ in _arrays(shape)) for name, shape, _, _ in fusion}
    return sum(
        elements[re.findall(r"%([\w.-]+)", rest)[0] if kind == "reduce" else name]
        for name, _, kind, rest in fusion
        if kind not in _MOVES
    )


def _arrays(shapes: str) -> Iterator[tuple[int, int]]:
    """The elements of each array, and the bytes of one."""
    for bits, sides in re.findall(r"(?:pred|[suf](\d+))\[([\d,]*)\]", shapes):
        yield math.prod(map(int, filter(None, sides.split(",")))), int(bits or 8) // 8
