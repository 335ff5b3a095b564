"""The definition of a user's case: a few values, and functions whose argument names say what they need."""

import ast
import inspect
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from numbers import Real
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from numa.cases.user.process_definition import check_field_name, is_process
from numa.core.errors import InputError, suggestion
from numa.core.user_code import run_user_file
from numa.core.user_functions import UserFunctions
from numa.data.field_sources import Field

TABLES = "settings", "parameters", "units"
FUNCTIONS = "initial", "relief", "background", "boundary", "forcing", "diagnostics", "exact", "coefficients"
PRESCRIBED = "boundary", "forcing", "coefficients"  # These may be a dictionary of fields in place of a function.
KNOWN_NAMES = "model", *TABLES, *FUNCTIONS
RELIEF_ALIASES = "topography", "bathymetry"
# Under the models' first names, these were free for a case's own use. They stay its own if its code refers to them.
LATER_NAMES = *RELIEF_ALIASES, "tracers", "processes"
LATER_MODELS = "atmosphere", "global atmosphere", "shallow_water", "global shallow_water"


@dataclass(frozen=True)
class UserDefinition(UserFunctions):
    """The `names` that a user's file, class or module defines, which are checked for misspellings.

    `path` is the case's file or, for a class or module of a Python session, just its name. The function that gives
    the ground or the bed is found under `relief`, whatever the user called it. Each function in a dictionary of fields
    is found under a name such as "forcing['u']".
    """

    is_file: bool
    relief_name: str = "relief"
    notes: tuple[str, ...] = ()

    @classmethod
    def from_source(cls, source: object) -> "UserDefinition":
        """Load a definition from the path of a Python file, or from a class or module."""
        if isinstance(source, Path):
            definition = cls(source, run_user_file(source, "model and initial"), is_file=True)
        else:
            names = {name: getattr(source, name) for name in dir(source) if name == "__doc__" or name[0] != "_"}
            definition = cls(Path(getattr(source, "__name__", type(source).__name__)), names, is_file=False)
        definition._check_spelling()
        return definition._with_later_names()._with_fields()

    @property
    def functions(self) -> list[str]:
        """The names of all functions that numa calls."""
        names = [name for name in self.names if name.partition("[")[0] in FUNCTIONS or name == self.relief_name]
        return [name for name in names if callable(self.names[name])]

    @property
    def tracer_bounds(self) -> dict[str, tuple[float, float]]:
        """The range of each tracer that the case has named. None stands for no bound."""
        bounds = {}
        for name, given in self.table("tracers").items():
            check_field_name(self, name)
            ends = (None, None) if given is None else given
            is_pair = isinstance(ends, tuple | list) and len(ends) == 2
            if not (is_pair and all(end is None or isinstance(end, Real) for end in ends)):
                raise self.error(f"the tracer {name} needs its range, as (lowest, highest) or None")
            bounds[name] = -math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1]
            if not bounds[name][0] < bounds[name][1]:
                raise self.error(f"the range of the tracer {name} is empty; give its lowest value, then a higher one")
        return bounds

    def _check_spelling(self) -> None:
        absent = [name for name in KNOWN_NAMES if name not in self.names]
        for name, value in self.names.items():
            close_matches = get_close_matches(name.lower(), absent, n=1, cutoff=0.85)
            if close_matches and name[0] != "_" and (isinstance(value, dict) or inspect.isroutine(value)):
                raise self.error(f"{name} would be ignored; did you mean {close_matches[0]}? If not, call it _{name}")
        for name in self._unused_names() if self.is_file else []:
            remedy = suggestion(name, [*absent, *LATER_NAMES])
            if is_process(self.names[name]):
                remedy = f"write processes = [{name}]"
            raise self.error(f"{name} would be ignored, unless you mean that and call it _{name}; {remedy}")
        for name in ("model", "initial"):
            if name in absent:
                raise self.error(f"defines no {name}; a case needs model and initial")
        for name in FUNCTIONS:
            is_table = name in PRESCRIBED and isinstance(self.names.get(name), Mapping)
            if name in self and not (callable(self.names[name]) or is_table):
                raise self.error(f"{name} must be a function; give anything else another name")

    def _with_later_names(self) -> "UserDefinition":
        """Return the definition without those of the `LATER_NAMES` that are the case's own, and with its relief."""
        names = dict(self.names)
        if is_process(names.get("processes")):
            names["processes"] = [names["processes"]]
        notes = []
        is_later_model = str(names["model"]) in LATER_MODELS
        referenced = set() if is_later_model else self._referenced_names()
        kinds: dict[str, Any] = {"tracers": Mapping, "processes": list | tuple}
        for name in set(LATER_NAMES) & names.keys():
            is_usable = isinstance(names[name], kinds[name]) if name in kinds else callable(names[name])
            if is_later_model and not is_usable:
                raise self.error(f"{name} is not what docs/own-cases.md describes; give anything else another name")
            if is_usable and name in referenced and name in RELIEF_ALIASES and "relief" not in names:
                notes.append(f"{self.path}: {name} is taken as a helper, so the floor is flat; add `relief = {name}`")
            holds_processes = name == "processes" and is_usable and any(map(is_process, names[name]))
            if not is_usable or (name in referenced and not holds_processes):
                del names[name]
        given = [name for name in ("relief", *RELIEF_ALIASES) if name in names]
        if len({id(names[name]) for name in given}) > 1 and (self.is_file or is_later_model):
            raise self.error(f"{given[0]} and {given[1]} are names of one function; define only one of them")
        if given:
            names["relief"] = names[given[0]]
        return replace(self, names=names, relief_name=(*given, "relief")[0], notes=tuple(notes))

    def _with_fields(self) -> "UserDefinition":
        """Return the definition with each entry of its dictionaries of fields as a `Field`, and their functions."""
        names = dict(self.names)
        for table in PRESCRIBED:
            if table not in self or callable(names[table]):
                continue
            fields = {}
            for name, source in self.table(table).items():
                try:
                    fields[name] = source if isinstance(source, Field) else Field(source)
                except InputError as error:
                    raise self.error(f"in {table}[{name!r}], {error}") from None
                if callable(fields[name].source):
                    names[f"{table}[{name!r}]"] = fields[name].source
            names[table] = fields
        return replace(self, names=names)

    def _referenced_names(self) -> set[str]:
        """Return the names that the case's own code reads."""
        if self.is_file:
            nodes = ast.walk(ast.parse(self.path.read_bytes()))
            return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
        codes = [value.__code__ for value in self.names.values() if hasattr(value, "__code__")]
        return {name for code in codes for name in _names_in_code(code)}

    def _unused_names(self) -> list[str]:
        """Return the file's functions, dictionaries and processes that neither the file nor numa refers to."""
        tree = ast.parse(self.path.read_bytes())
        names = [node.id for node in ast.walk(tree) if isinstance(node, ast.Name)]
        used = {*KNOWN_NAMES, *LATER_NAMES, *self._referenced_names()}
        defined = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        classes = [node.name for node in tree.body if isinstance(node, ast.ClassDef)]
        defined += [name for name in classes if is_process(self.names.get(name))]
        defined += [name for name in names if isinstance(self.names.get(name), dict | FunctionType)]
        return [name for name in defined if name not in used and name[0] != "_"]


def _names_in_code(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in_code(constant)
