"""Keep the resident size down. The two calls to the C library are glibc's; others go without."""

import ctypes
import gc

_libc = ctypes.CDLL(None)
_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Call it before any thread starts, or each keeps a heap of its own at its largest size."""
    if hasattr(_libc, "mallopt"):
        _libc.mallopt(_M_ARENA_MAX, 1)


def settle() -> None:
    """Give back what start-up is done with. The rest lasts, so no collection need walk it."""
    gc.collect()
    gc.freeze()
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)
