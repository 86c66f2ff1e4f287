"""A progress bar for terminals, notebooks and log files."""

import sys
import warnings
from typing import Any


def bar(total: int, what: str, shown: bool) -> Any:
    with warnings.catch_warnings():
        # Without ipywidgets, tqdm warns and draws a text bar, which is all that is needed.
        warnings.filterwarnings("ignore", "IProgress")
        from tqdm.auto import tqdm

    is_log = "ipykernel" not in sys.modules and not (sys.stderr and sys.stderr.isatty())
    return tqdm(
        total=total,
        desc=what,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {n:.1f} of {total} [{elapsed}]",
        disable=not shown or not total,
        leave=False,
        miniters=0,
        mininterval=30 if is_log else 0.2,
        maxinterval=60,
        delay=30 if is_log else 0,
    )
