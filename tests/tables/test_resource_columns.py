"""Resources, as Kubernetes and other schedulers write them."""

from fractions import Fraction

import pytest
from small_tables import (
    NODE,
    warnings,
)

from jaxpack import InputError

GIB = 2**30


def shares(order):
    """Each row's demands as shares of the first stock."""
    rooms, sizes = order.request.stock_sizes[0].tolist(), order.request.entries.sizes.tolist()
    return [tuple(map(Fraction, size, rooms)) for size in sizes]


@pytest.mark.parametrize(
    "items, capacity, wanted",
    [
        (
            "cpu,memory | 500m,1Gi",
            {"cpu": 16, "memory": "16G"},
            (Fraction(1, 32), Fraction(GIB, 16 * 10**9)),
        ),
        (
            "cpu,memory | 1,1G",
            {"cpu": 16, "memory": "16Gi"},
            (Fraction(1, 16), Fraction(10**9, 16 * GIB)),
        ),
        ("cpu,memory | 1,512M", {"cpu": 16, "memory": "16G"}, (Fraction(1, 16), Fraction(1, 32))),
        (
            "cpu,memory | 1,1Gi",
            {"cpu": "3920m", "memory": 4 * GIB},
            (Fraction(25, 98), Fraction(1, 4)),
        ),
        ("cpu,memory | 250000000n,4194304Ki", NODE["capacity"], (Fraction(1, 16), Fraction(1, 4))),
        ("cpu,memory | 250m (6%),4Gi (25%)", NODE["capacity"], (Fraction(1, 16), Fraction(1, 4))),
        ("CPU (m),Memory (Mi) | 500,512", NODE["capacity"], (Fraction(1, 8), Fraction(1, 32))),
        (
            "cpu (millicores),memory (MiB) | 500,512",
            NODE["capacity"],
            (Fraction(1, 8), Fraction(1, 32)),
        ),
        ("cpu_millis,mem_mi | 500,512", NODE["capacity"], (Fraction(1, 8), Fraction(1, 32))),
        (
            "mCPU,Memory | 500,1Gi",
            {"cpu": 4000, "memory": "16Gi"},
            (Fraction(1, 8), Fraction(1, 16)),
        ),
        (
            "CPU,Ram (Gi B) | 1,200",
            {"cpu": 64, "ram": "256GiB"},
            (Fraction(1, 64), Fraction(25, 32)),
        ),
        (
            "CPU Requests,CPU Limits,Memory Limits,Memory Requests | 250m,1,2Gi,1Gi",
            NODE["capacity"],
            (Fraction(1, 16),) * 2,
        ),
        (
            "requests.cpu,limits.cpu,limits.memory | <none>,1,4Gi",
            NODE["capacity"],
            (Fraction(1, 4),) * 2,
        ),
    ],
)
def test_kubernetes_quantities(read_order, items, capacity, wanted):
    assert shares(read_order(items, capacity=capacity)) == [wanted]


def test_one_column_may_mix_every_form_of_quantity(read_order):
    order = read_order(
        "cpu,memory | 500m,134217728 | 1,129e6 | 0.25,256Mi | 2,1288490188800m", **NODE
    )
    in_bytes = [memory * 16 * GIB for _, memory in shares(order)]
    assert in_bytes == [2**27, 129 * 10**6, 2**28, Fraction(6, 5) * GIB] and not warnings(order)
    with pytest.raises(InputError, match="row 3"):  # Four bytes are surely a slip.
        read_order("cpu,memory | 1,1Gi | 1,4 | 1,2Gi", **NODE)
