"""Cases that a user writes, as Python functions of NumPy arrays."""

from dataclasses import make_dataclass
from pathlib import Path

from numa.cases.user.atmosphere import UserAtmosphereCase, UserGlobalAtmosphereCase
from numa.cases.user.base import UserCase
from numa.cases.user.definition import FUNCTIONS, UserDefinition
from numa.cases.user.equations import user_equations_case
from numa.cases.user.ocean import UserOceanCase
from numa.cases.user.parameters import parameter_fields
from numa.cases.user.shallow_water import UserGlobalShallowWaterCase, UserShallowWaterCase
from numa.core.errors import suggestion
from numa.models.case import Case
from numa.settings.declaration import declarations

MODELS: dict[str, type[UserCase]] = {
    "atmosphere": UserAtmosphereCase,
    "global atmosphere": UserGlobalAtmosphereCase,
    "shallow_water": UserShallowWaterCase,
    "global shallow_water": UserGlobalShallowWaterCase,
    "ocean": UserOceanCase,
    "air": UserAtmosphereCase,
    "global air": UserGlobalAtmosphereCase,
    "water": UserShallowWaterCase,
    "global water": UserGlobalShallowWaterCase,
}


def load_user_case(source: object) -> type[Case]:
    """Return the case class that a user defined. Its parameters become the keys of `&case`.

    `source` is the path of a Python file, or a class or module that holds the same names.
    """
    definition = UserDefinition.from_source(source)
    folder = definition.path.parent
    model = str(definition.names["model"])
    if model not in MODELS and not model.endswith(".pyx"):
        raise definition.error(f"model cannot be {model!r}; {suggestion(model, [*MODELS, 'the path of a .pyx file'])}")
    base = MODELS.get(model) or user_equations_case(folder / model)
    for name in (*FUNCTIONS, "tracers"):
        if name in definition and name not in (*base.supported_names, "initial", "diagnostics", "exact"):
            written = definition.relief_name if name == "relief" else name
            raise definition.error(f"{written} has no effect with model = {model!r}; remove it")
    reserved = {*base.initial_names, *definition.tracer_bounds, *declarations(base)} - base.keys_that_yield
    fields = parameter_fields(definition, reserved, "a parameter of the case")
    arguments = {name for function in definition.functions for name in definition.argument_names(function)}
    for name in definition.table("parameters"):
        if name not in (*arguments, *base.model_parameters()):
            law = ", or a `cdef public` member of the law" if base.law_file else ""
            raise definition.error(f"the parameter {name} would have no effect; make it an argument of a function{law}")
    processes = definition.names.get("processes", ())
    attributes = {
        "name": definition.path.name,
        "definition": definition,
        "presets": definition.table("settings"),
        "file": definition.path if definition.is_file else None,
        "declared_processes": [folder / item if isinstance(item, str | Path) else item for item in processes],
        "notes": definition.notes,
        "__doc__": definition.names.get("__doc__") or "Yours.",
    }
    return make_dataclass(base.__name__, fields, bases=(base,), namespace=attributes, frozen=True)
