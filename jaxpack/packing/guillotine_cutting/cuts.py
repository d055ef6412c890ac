"""The sequence of guillotine cuts for one sheet, found from the parts' positions alone."""

from typing import NamedTuple

import numpy as np

from jaxpack.packing.multidim.placing import invalid


class GuillotineCut(NamedTuple):
    """The blade takes from `at` to `at + kerf` on `axis`, and runs along the other axis."""

    axis: int
    at: int
    start: int
    end: int
    stage: int  # 1 across the trimmed sheet, 2 across a piece that those cuts made, and so on.


class Remnant(NamedTuple):
    position: tuple[int, int]
    extents: tuple[int, int]


class CuttingSequence(NamedTuple):
    cuts: list[GuillotineCut]  # A piece's cuts come before those of the pieces that they make.
    leftovers: list[Remnant]  # The largest first.


def guillotine_cuts(
    size: tuple[int, ...], positions: np.ndarray, extents: np.ndarray, kerf: int = 0, trim: int = 0
) -> CuttingSequence:
    """Return the cuts for a trimmed sheet. Of two ways to cut, the larger remnant decides."""
    starts, ends = positions.T.tolist(), (positions + extents).T.tolist()
    cuts, leftovers = [], []
    pieces = [(list(range(len(positions))), (trim, trim), (size[0] - trim, size[1] - trim), 1)]
    while pieces:
        parts, near, far, stage = pieces.pop()
        ways = []
        for axis in (0, 1):
            bands, spans = _bands(parts, starts[axis], ends[axis], kerf)
            blades, spare = _blades(spans, near[axis], far[axis], kerf)
            across = far[1 - axis] - near[1 - axis]
            freed = max((end - start for start, end in spare), default=0) * across
            ways.append(((bool(blades), freed, across), axis, bands, spans, blades, spare))
        _, axis, bands, spans, blades, spare = max(ways, key=lambda way: way[0])
        if not blades:
            if len(parts) > 1:
                raise invalid("a sheet cannot be cut edge to edge")
            continue
        cuts += [GuillotineCut(axis, at, near[1 - axis], far[1 - axis], stage) for at in blades]
        for start, end in spare:
            (x, y), (right, top) = _moved(near, axis, start), _moved(far, axis, end)
            leftovers.append(Remnant((x, y), (right - x, top - y)))
        for band, (start, end) in zip(bands[::-1], spans[::-1], strict=True):
            pieces.append((band, _moved(near, axis, start), _moved(far, axis, end), stage + 1))
    leftovers.sort(key=lambda left: -left.extents[0] * left.extents[1])
    return CuttingSequence(cuts, leftovers)


def _bands(
    parts: list[int], starts: list[int], ends: list[int], kerf: int
) -> tuple[list[list[int]], list[tuple[int, int]]]:
    """Return the parts that no cut on one axis can separate, in bands, and each band's span.

    Most pieces hold a few parts, for which plain Python is several times as quick as NumPy.
    """
    bands: list[list[int]] = []
    spans: list[tuple[int, int]] = []
    for part in sorted(parts, key=starts.__getitem__):
        if spans and starts[part] < spans[-1][1] + kerf:
            bands[-1].append(part)
            spans[-1] = spans[-1][0], max(spans[-1][1], ends[part])
        else:
            bands.append([part])
            spans.append((starts[part], ends[part]))
    return bands, spans


def _blades(
    spans: list[tuple[int, int]], near: int, far: int, kerf: int
) -> tuple[list[int], list[tuple[int, int]]]:
    """Return where to cut so that each span is a piece, and the spare spans between them."""
    blades, spare = [], []
    for start, end in spans:
        if start > near:
            blades.append(start - kerf)
            spare.append((near, start - kerf))
        if end < far:
            blades.append(end)
        near = end + kerf
    return blades, [(start, end) for start, end in [*spare, (near, far)] if start < end]


def _moved(corner: tuple[int, int], axis: int, to: int) -> tuple[int, int]:
    return (corner[0], to) if axis else (to, corner[1])
