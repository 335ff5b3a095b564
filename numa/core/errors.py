"""The failures that a user sees as one line, never as a traceback."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class NumaError(Exception):
    """A failure whose message is complete. `status` is the exit status of the command."""

    status = 1


class RunError(NumaError):
    """A run that started could not finish."""


class InputError(NumaError):
    """The input is bad. The message says where, what is wrong and what to do: `file:line: cause; remedy`."""

    status = 2


class SettingError(InputError):
    """A setting cannot be used. `Settings.locate_errors` adds the file and line that gave it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key

    def __str__(self) -> str:
        return " ".join(self.args)


class UnphysicalStateError(ArithmeticError):
    """The state has blown up. The message names the field and the place; `remedy` is one besides a shorter step."""

    def __init__(self, message: str, remedy: str) -> None:
        super().__init__(message)
        self.remedy = remedy


class ConvergenceError(ArithmeticError):
    """An iterative solve has not reached its tolerance."""

    def __init__(self, residual: float, tolerance: float, iterations: int) -> None:
        super().__init__(f"after {iterations} iterations {residual:.2g} of the residual is left, not {tolerance:.2g}")


def as_run_error(time: float, error: InputError) -> RunError:
    """Return the failure of a run whose bad input, such as a user's function, showed only at model `time`."""
    return RunError(f"at t = {time:.6g} s, {error}")


@contextmanager
def input_errors_as_run_errors(time: float) -> Iterator[None]:
    """Convert any InputError in the block by `as_run_error`."""
    try:
        yield
    except InputError as error:
        raise as_run_error(time, error) from None


def suggestion(word: str, known: Sequence[str]) -> str:
    """Return the remedy for an unknown `word`: the closest of the `known` words, or else a list of them all."""
    matches = get_close_matches(word.strip().lower(), known, n=1, cutoff=0.75)
    return f"did you mean {matches[0]}?" if matches else f"choose from {', '.join(known)}"
