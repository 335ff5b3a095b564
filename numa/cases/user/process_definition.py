"""The loading of a user's processes from objects, classes and files, and the checks on what they declare."""

import inspect
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import make_dataclass
from difflib import get_close_matches
from numbers import Real
from pathlib import Path
from typing import Any

from numa.cases.user.compiling import compile_user_module
from numa.cases.user.parameters import RESERVED_ARGUMENTS, parameter_fields
from numa.cases.user.process import METHODS, UserProcess
from numa.core.errors import InputError, suggestion
from numa.core.process import Process
from numa.core.user_code import report_user_errors, run_user_file
from numa.core.user_functions import HEIGHT, UserFunctions

DECLARATIONS = "species", "surface_fields", "parameters", "units"
SPECIES_KINDS = "passive", "liquid", "ice"
PROCESS_ARGUMENTS = "dt", "thickness", HEIGHT
# Files, gauges and time series use these names for other things.
RESERVED_FIELD_NAMES = (
    *(*RESERVED_ARGUMENTS, *PROCESS_ARGUMENTS),
    *("coordinates", "step", "elements", "gauge", "dry", "mass", "energy", "water", "volume", "bed", "surface"),
)


def load_processes(sources: Iterable[object]) -> list[UserProcess]:
    """Return the processes of the `sources` in order. Each is a `Process`, its class, or a .py or .pyx file of them."""
    processes = []
    for source in sources:
        if isinstance(source, str | Path):
            processes += [_checked_process(kind, Path(source)) for kind in _classes_in_file(Path(source))]
        elif is_process(source):
            processes.append(_checked_process(source, _defining_file(source)))
        else:
            raise InputError(
                f"a process cannot be of type {type(source).__name__}; give a subclass of numa.Process, or its file"
            )
    _check_shared_declarations(processes)
    return processes


def is_process(value: object) -> bool:
    """Return whether `value` is a user's process, or the class of one."""
    return isinstance(value, Process) or (isinstance(value, type) and issubclass(value, Process) and value != Process)


def parameter_group(processes: Sequence[UserProcess]) -> type:
    """Return the settings dataclass of `&process`. Processes share any parameter that they name alike."""
    fields = {}
    for process in processes:
        for field in parameter_fields(process.functions, PROCESS_ARGUMENTS, f"a parameter of {process.name}"):
            fields[field[0]] = field
    return make_dataclass("ProcessSettings", fields.values(), frozen=True)


def check_field_name(owner: UserFunctions, name: str) -> None:
    """Refuse a name that cannot be a new field's."""
    is_derived = re.search("^(min|max)_|_mass$", name)
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) or name in RESERVED_FIELD_NAMES or is_derived:
        raise owner.error(f"a field cannot be named {name!r}; choose one word that is not in use")


def _classes_in_file(path: Path) -> list[type]:
    """Return the processes that a file defines itself, in order. One that is the base of another is left out."""
    if path.suffix == ".pyx":
        names = vars(compile_user_module(path))
    else:
        names = run_user_file(path, "a subclass of numa.Process")
    classes = [value for value in names.values() if isinstance(value, type) and is_process(value)]
    own = [kind for kind in dict.fromkeys(classes) if kind.__module__ == names["__name__"]]
    if not own:
        raise InputError(f"{path}: defines no process; write one as `class Name(numa.Process):`")
    return [kind for kind in own if not any(other is not kind and issubclass(other, kind) for other in own)]


def _defining_file(source: object) -> Path:
    """Return the file of a process's code, by which a message finds the line of an error."""
    for method in METHODS:
        code = getattr(getattr(source, method, None), "__code__", None)
        if code:
            return Path(code.co_filename)
    return Path("processes")


def _checked_process(source: Any, path: Path) -> UserProcess:
    with report_user_errors(path):
        process = source() if isinstance(source, type) else source
        names = {name: getattr(process, name) for name in (*METHODS, *DECLARATIONS) if hasattr(process, name)}
        name = str(process.name)
    functions = UserFunctions(path, names)
    absent = [word for word in (*METHODS, *DECLARATIONS) if not names.get(word)]
    for attribute in dir(process):
        meant = get_close_matches(attribute.lower(), absent, n=1, cutoff=0.75)
        value = inspect.getattr_static(process, attribute)
        if meant and attribute not in names and attribute[0] != "_" and (callable(value) or isinstance(value, Mapping)):
            raise functions.error(
                f"{name}.{attribute} would be ignored; did you mean {meant[0]}? If not, call it _{attribute}"
            )
    methods = [method for method in METHODS if method in functions]
    if not methods:
        raise functions.error(f"{name} would have no effect; give it one of the methods {', '.join(METHODS)}")
    arguments = {argument for method in methods for argument in functions.argument_names(method)}
    for parameter in functions.table("parameters").keys() - arguments:
        raise functions.error(f"the parameter {parameter} of {name} would have no effect; make it a method's argument")
    _check_fields(name, functions)
    return UserProcess(name, functions)


def _check_fields(process_name: str, functions: UserFunctions) -> None:
    species = functions.table("species")
    surface_fields = functions.table("surface_fields")
    for name in (*species, *surface_fields):
        check_field_name(functions, name)
    for name, kind in species.items():
        if kind not in SPECIES_KINDS:
            raise functions.error(f"the species {name} cannot be {kind!r}; {suggestion(str(kind), SPECIES_KINDS)}")
    for name, value in surface_fields.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise functions.error(f"the surface field {name} must start from one finite number")
    if surface_fields and "column_tendencies" not in functions and "surface_fluxes" not in functions:
        raise functions.error(f"{process_name} has surface fields, which need column_tendencies or surface_fluxes")
    for name, unit in functions.table("units").items():
        if name not in (*species, *surface_fields) or not isinstance(unit, str):
            raise functions.error(f"the units of {process_name} must be text for its own fields, which {name} is not")


def _check_shared_declarations(processes: Sequence[UserProcess]) -> None:
    """Processes may share a species, a surface field or a parameter, if they declare it alike."""
    for table in ("species", "surface_fields", "parameters"):
        first: dict[str, tuple[str, str]] = {}
        for process in processes:
            for name, value in process.functions.table(table).items():
                owner, declared = first.setdefault(name, (process.name, repr(value)))
                if declared != repr(value):
                    raise process.functions.error(
                        f"{process.name} declares {name} as {value!r}, but {owner} as {declared}; "
                        "make them agree, or rename one"
                    )
