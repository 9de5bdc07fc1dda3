"""`mfdp simulate`: a study with a known truth, as a file to try things on."""

from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from mfdp.errors import InputError
from service.cli.failures import explained_failures
from service.cli.results import require_writable
from service.cli.terminal import say

if TYPE_CHECKING:
    from mfdp.simulate import Study

Pair = tuple[int, int]

_SEPARATORS = {".csv": ",", ".tsv": "\t"}


def simulate(
    output: Annotated[
        Path, typer.Argument(metavar="FILE", help="An .npz, or a long table as .csv or .tsv.")
    ],
    model: Annotated[
        int, typer.Option(metavar="N", help="The paper's model: 1, 2 (banded) or 3 (not normal).")
    ] = 1,
    subjects: Annotated[Pair, typer.Option(metavar="N N", help="Treatment and control.")] = (
        50,
        50,
    ),
    shape: Annotated[Pair, typer.Option(metavar="N N", help="Rows and columns.")] = (100, 100),
    signal: Annotated[
        float, typer.Option(metavar="NUMBER", help="The effect, in standard deviations.")
    ] = 1.0,
    signal_shape: Annotated[
        Pair, typer.Option(metavar="N N", help="The top left block of cells that has the effect.")
    ] = (8, 25),
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same study.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write a simulated study, to try things on.

    Example: mfdp simulate study.npz --subjects 40 30 --shape 64 256
    """
    import numpy as np

    from mfdp.simulate import study

    with explained_failures():
        suffix = output.suffix.lower()
        _check_output(output, force)
        drawn = study(
            model,
            subjects=subjects,
            shape=shape,
            signal=signal,
            signal_shape=signal_shape,
            seed=seed,
        )
        with output.open("wb") as file:
            if suffix == ".npz":
                np.savez(file, treatment=drawn.treatment, control=drawn.control, truth=drawn.truth)
            else:
                _write_long_table(drawn, file, _SEPARATORS[suffix])
    rows, columns = drawn.truth.any(axis=1).sum(), drawn.truth.any(axis=0).sum()
    truth = f"The first {rows} rows differ in their first {columns} columns."
    say(
        f"Saved {output}: {subjects[0]} + {subjects[1]} subjects, {shape[0]} x {shape[1]} cells. "
        + (truth if rows else "No cell differs.")
    )


def _check_output(output: Path, force: bool) -> None:
    if output.suffix.lower() not in (".npz", *_SEPARATORS):
        raise InputError(f"{output} must end in .npz, .csv or .tsv.", code="invalid_output")
    require_writable(output)
    # The file stands where analyze has its input, so a slip could replace real data.
    if output.exists() and not force:
        raise InputError(
            f"{output} exists. Choose another name, or replace it with --force.",
            code="invalid_output",
        )


def _write_long_table(study: "Study", file: IO[bytes], separator: str) -> None:
    import numpy as np
    import polars

    rows, columns = np.indices(study.truth.shape).reshape(2, -1)
    groups = {"treatment": study.treatment, "control": study.control}
    matrices = ((group, matrix) for group, values in groups.items() for matrix in values)
    for number, (group, matrix) in enumerate(matrices, start=1):
        cells = {"row": rows, "column": columns, "value": matrix.ravel()}
        lines = polars.DataFrame({"subject": f"S{number:03}", "group": group, **cells})
        lines.write_csv(file, include_header=number == 1, separator=separator)
