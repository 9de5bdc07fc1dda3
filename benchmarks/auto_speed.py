"""The time of `method=auto` beside sandwich's, at the paper's EEG size and at its largest.

python -m benchmarks.auto_speed
"""

from functools import partial

import mfdp
from benchmarks.speed import race, show


def main() -> None:
    for subjects, shape in ((77, 45), (64, 256)), ((100, 100), (500, 500)):
        study = mfdp.simulate.study(subjects=subjects, shape=shape)
        analyze = partial(mfdp.analyze, study.treatment, study.control)
        rivals = {method: partial(analyze, method=method) for method in ("sandwich", "auto")}
        used = rivals["auto"]().method_used
        title = f"{subjects[0]} + {subjects[1]} of {shape[0]} x {shape[1]}; auto used {used}"
        show(title, race(dict(rivals), rounds=3), "sandwich")


if __name__ == "__main__":
    main()
