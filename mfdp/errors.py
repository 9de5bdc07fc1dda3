"""The one error that bad input raises."""

from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be analysed. The message names the cause and the cure.

    `code` is stable, for programs. Where one option settles the matter, `option` names it and
    `choices` lists the values that fit this input.
    """

    def __init__(
        self,
        message: str,
        *,
        code: str = "invalid_input",
        option: str | None = None,
        choices: Iterable[str] = (),
    ) -> None:
        super().__init__(message)
        self.code = code
        self.option = option
        self.choices = tuple(choices)
