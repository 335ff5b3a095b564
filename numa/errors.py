"""The failures that a user sees as one line, never as a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class NumaError(Exception):
    """A failure whose message is complete. `status` is the exit status of the command."""

    status = 1


class RunError(NumaError):
    """A run that started could not finish."""


class InputError(NumaError):
    """Bad input. The message says where, what is wrong and what to do: `file:line: cause; remedy`."""

    status = 2


class SettingError(InputError):
    """A setting cannot be used. `Settings.located` adds the file and line that gave it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key

    def __str__(self) -> str:
        return " ".join(self.args)


def as_run_error(time: float, error: InputError) -> RunError:
    """Bad input that shows only once the run is under way, as in a user's function, fails the run."""
    return RunError(f"at t = {time:.6g} s, {error}")


@contextmanager
def input_errors_as_run_errors(time: float) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise as_run_error(time, error) from None
