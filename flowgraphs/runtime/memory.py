"""Keeps the memory of freed chunks in the process."""

import numpy as np

_LARGEST_REUSED_BYTES = 1 << 24


def reuse_freed_chunks() -> None:
    """Make glibc keep the memory of freed chunks, since each new chunk would otherwise cost a page fault per 4 KiB.

    glibc raises its threshold for returning memory to fit the largest block freed so far (see M_MMAP_THRESHOLD in
    mallopt(3)). So we allocate and free one large block. It is never touched, so it takes no memory, and other
    allocators are not affected.
    """
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)
