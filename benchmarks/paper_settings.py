"""The twelve simulation settings of Han, Sarkar and Zhang, as keywords of `mfdp.simulate.study`."""

SETTINGS: dict[str, dict[str, object]] = {
    "1: (2,4), uniform": {"model": 1, "factors": (2, 4)},
    "1: (3,3), normal": {"model": 1, "factors": (3, 3), "loadings": "normal"},
    "2: decay 0.5, 0.3": {"model": 2, "decay": (0.5, 0.3)},
    "2: decay 0.5, 0.8": {"model": 2, "decay": (0.5, 0.8)},
    **{
        f"3: ({rows},{columns}), {noise}": {"model": 3, "factors": (rows, columns), "noise": noise}
        for rows, columns in ((2, 2), (2, 4), (3, 3), (4, 4))
        for noise in ("exponential", "t6")
    },
}
