"""What the codes on eight antennas could carry, beside what the channel could.

python simulations/outage.py FIGURE
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

import stbc

ANTENNAS, BITS = 8, 2
CODES = [("tjc", "#0072b2", "s", 6), ("dr", "#d55e00", "o", 3), ("la", "#009e73", "^", 4)]


@rc_context({"font.family": "STIXGeneral", "font.size": 8, "lines.linewidth": 0.9})
def draw(path: Path) -> None:
    figure = Figure(figsize=(7.16, 2.6), layout="constrained")
    mean, outage = figure.subplots(1, 2)
    snr_db = np.linspace(0, 20, 81)
    for family, colour, marker, size in CODES:
        code = f"{family}:{ANTENNAS}"
        style = {"color": colour, "marker": marker, "ms": size, "mfc": "white", "markevery": 8}
        mean.plot(snr_db, stbc.mutual_information(code, snr_db), label=code, **style)
        outage.plot(snr_db, stbc.outage_probability(code, snr_db, BITS), **style)
    mean.plot(snr_db, stbc.mimo_capacity(ANTENNAS, snr_db), "k--", label=f"{ANTENNAS} × 1 channel")
    outage.plot(snr_db, stbc.mimo_outage(ANTENNAS, snr_db, BITS), "k--")
    mean.set(ylabel="mutual information (bit/s/Hz)")
    mean.legend(frameon=False)
    outage.set(ylabel=f"outage at {BITS} bit/s/Hz", yscale="log", ylim=(1e-5, 1.5))
    for ax in (mean, outage):
        ax.set(xlabel="SNR (dB)", xticks=range(0, 21, 5))
        ax.grid(color="0.88")
    figure.savefig(path, dpi=300)


if __name__ == "__main__":
    draw(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
