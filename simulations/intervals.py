"""How often the 95% interval holds the exact BER, with the stop rule in force.

python simulations/intervals.py
"""

import numpy as np

import stbc

RUNS = 1000
CASES = [
    ("siso", "bpsk", 40, 0.1),
    ("alamouti", "qpsk", 24, 0.3),
    ("dr:8", "qpsk", 11, 0.1),
    ("la:8", "16qam", 10, 0.1),
    ("la:8", "16qam", 18, 0.2),
    ("la:12", "16qam", 10, 0.1),
    ("la:12", "qpsk", 8, 0.1),
    ("la:12", "qpsk", 10, 0.3),
    ("la:16", "qpsk", 6, 0.2),
    ("la:16", "qpsk", 10, 0.5),
]


def coverage(code: str, modulation: str, snr_db: float, precision: float, seed: int) -> float:
    # Each SNR has a stream of its own, so nearly equal SNRs are independent runs of one point.
    ber = {"snr_db": snr_db + 1e-6 * np.arange(RUNS), "precision": precision, "floor": 0}
    config = {"code": code, "modulation": modulation, "seed": seed, "ber": ber}
    rows = stbc.run(config, progress=False).table("ber")
    return sum(row["ber_low"] <= row["ber_exact"] <= row["ber_high"] for row in rows) / len(rows)


if __name__ == "__main__":
    print("| code | modulation | SNR, dB | precision | covered |\n| --- | --- | --: | --: | --: |")
    for case in CASES:
        share = np.mean([coverage(*case, seed) for seed in (1, 2)])
        print("| {} | {} | {} | {} | {:.1%} |".format(*case, share), flush=True)
