"""Redraw the README's picture from a simulated evoked-potential study.

python examples/overview_picture.py [docs/images/overview.png]
"""

import sys

import numpy as np

import mfdp

CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 Oz O2"
TIMES = np.arange(-100, 700, 8)


def hill(size: int, centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((np.arange(size) - centre) / width) ** 2)


def simulated_result() -> mfdp.Result:
    """Correlated noise with an early frontal dip and a later parietal peak in one group."""
    channels = CHANNELS.split()
    rows, columns = len(channels), len(TIMES)
    noise = mfdp.simulate.study(2, shape=(rows, columns), signal=0, decay=(0.6, 0.8))
    effect = 1.4 * np.outer(hill(rows, 14, 1.8), hill(columns, 58, 6))
    effect -= 1.3 * np.outer(hill(rows, 4, 1.3), hill(columns, 28, 3))
    return mfdp.analyze(
        noise.treatment + effect,
        noise.control,
        row_labels=channels,
        column_labels=TIMES,
    )


def draw(path: str) -> None:
    figure = simulated_result().figure("map")
    figure.axes[0].set(xlabel="Time (ms)", ylabel="Channel")
    figure.savefig(path)


if __name__ == "__main__":
    draw(sys.argv[1] if len(sys.argv) > 1 else "docs/images/overview.png")
