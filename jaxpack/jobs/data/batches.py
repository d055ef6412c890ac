"""What jobs do to a batch of either kind: lengths, or items of several dimensions."""

from collections.abc import Callable
from typing import Any

from jaxpack.instances.multidim import batch as multi
from jaxpack.instances.multidim import bounds as multi_bounds
from jaxpack.instances.multidim import generators as multi_generators
from jaxpack.instances.onedim import batch as lengths
from jaxpack.instances.onedim import bounds, generators

AnyBatch = lengths.Batch | multi.MultiBatch
AnyCondition = generators.Condition | multi_generators.MultiCondition


def _either(onedim: Callable[..., Any], multidim: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function that calls the one that suits its first argument, or a list of those."""

    def dispatch(first: Any, *rest: Any) -> Any:
        one = first[0] if isinstance(first, list) else first
        is_onedim = isinstance(one, lengths.Batch | generators.Condition)
        return (onedim if is_onedim else multidim)(first, *rest)

    return dispatch


generate = _either(generators.generate, multi_generators.generate)
resample = _either(generators.resample, multi_generators.resample)
concatenate = _either(lengths.concatenate, multi.concatenate)
volume_bounds = _either(bounds.l1, multi_bounds.volume_bounds)
lower_bounds = _either(bounds.lower_bounds, multi_bounds.lower_bounds)
