"""How kernels are compiled, and where they are cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from stbc.montecarlo.streams import LANES

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: every operation is rounded as IEEE 754 says, so all processors count alike.
# No reference counting either, as no kernel allocates.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def stage(function: F) -> F:
    """A piece that is inlined into its caller, and cannot be called from Python."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def routine(function: F) -> F:
    """A piece that is too large to gain from inlining."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(function: F) -> F:
    """A kernel that Python calls. It releases the GIL, and is cached on disk if anywhere allows."""
    folder = cache_folder()
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        return cast(F, numba.njit(nogil=True, cache=bool(folder), **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = before


def cache_folder() -> Path | None:
    """The first writable place, in a folder named for the kernels' source.

    Numba by itself notices a change only in the entry point's own file, and would go on running
    stale stages.
    """
    here = Path(__file__).parent
    source = b"".join(path.read_bytes() for path in sorted(here.glob("*.py")))
    name = f"stbc-{hashlib.sha256(source).hexdigest()[:16]}-{LANES}"
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for place in filter(None, [numba.config.CACHE_DIR, here / "__pycache__", Path(home, "stbc")]):
        folder = Path(place, name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
