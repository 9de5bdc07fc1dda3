"""One overall fraction from the fractions of the analysis's stages."""

from collections.abc import Callable

ProgressCallback = Callable[[str, float], None]

# Rough shares of the time on a large study.
_SHARES = {"statistics": 2.0, "correlations": 5.0, "factors": 1.0, "scores": 1.5, "estimate": 0.5}
_SHARE_OF_A_PERMUTATION = 0.05


class Stages:
    def __init__(self, callback: ProgressCallback | None, permutations: int) -> None:
        self._callback = callback
        self._shares = {**_SHARES, "permutations": _SHARE_OF_A_PERMUTATION * permutations}
        self._begun = 0.0
        self._reported = 0.0

    def begin(self, stage: str) -> Callable[[float], None]:
        """Report that a stage starts; returns the function that reports how far it is."""
        total = sum(self._shares.values())
        start, share = self._begun, self._shares[stage]
        self._begun += share

        def report(fraction: float) -> None:
            self._reported = min(max(self._reported, (start + share * fraction) / total), 1)
            if self._callback:
                self._callback(stage, self._reported)

        report(0)
        return report
