"""Order statistics for kernels. numba takes many seconds to compile `np.partition` or `np.sort`."""

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array


@kernel
def at_rank(values: Array, stride: int | np.int64, rank: int) -> float:
    """`np.sort(values[::stride])[rank]` for values that are not NaN, by Hoare's selection.

    A kernel passes a constant stride as `np.int64`, or numba compiles this anew for that very number.
    """
    count = (len(values) + stride - 1) // stride
    kept = np.empty(count)
    for k in range(count):
        kept[k] = values[k * stride]
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = kept[rank], low, high
        while left <= right:
            while kept[left] < pivot:
                left += 1
            while pivot < kept[right]:
                right -= 1
            if left <= right:
                kept[left], kept[right] = kept[right], kept[left]
                left, right = left + 1, right - 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    found: float = kept[rank]
    return found
