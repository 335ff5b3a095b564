"""The checks of a run's settings against what its case, model and solver accept."""

from collections.abc import Mapping
from typing import Any

from numa.core.errors import SettingError
from numa.driver.settings import Settings
from numa.models.specification import PROCESS_FEATURES


def check_settings(settings: Settings) -> None:
    """Raise a SettingError for a key that has no effect, or for a value or a combination that cannot run."""
    values = settings.all_values()
    changed = frozenset(key for key in settings.origins if values[key] != settings.default(key))
    _check_keys(settings, changed)
    _check_values(settings, values)
    _check_adaptation(settings)
    _check_processes(settings)
    if not settings.mesh.file and settings.mesh.scale != 1:
        raise SettingError("mesh.scale", "scales a mesh.file; size a box with mesh.x, mesh.y and mesh.z")
    has_sponge = settings.physics.sponge_top or settings.physics.sponge_sides or settings.case.has_default_sponge
    if "physics.sponge_rate" in changed and not has_sponge:
        raise SettingError("physics.sponge_rate", "has no effect without a sponge; set physics.sponge_top")
    settings.solver.check_settings(settings, changed)


def _check_keys(settings: Settings, changed: frozenset[str]) -> None:
    """A key of the numerics, or one that another method of the model accepts, may be given at its default."""
    case = settings.case
    accepted = settings.accepted_keys()
    for key in settings.origins:
        if key in accepted:
            continue
        of_another_method = any(key in case.accepted_keys(space) for space in case.model.methods)
        if of_another_method and key in changed:
            raise SettingError(key, f"has no effect with method.space='{settings.method.space}'; leave it out")
        is_tolerated = of_another_method or key in case.model.tolerated_keys or key.startswith(("method.", "time."))
        if key in changed or not is_tolerated:
            raise SettingError(key, f"has no effect in the case {settings.run.case}; leave it out")


def _check_values(settings: Settings, values: Mapping[str, Any]) -> None:
    case = settings.case
    for key, allowed in case.allowed_values(settings.method.space).items():
        for value in values[key] if isinstance(values[key], tuple) else [values[key]]:
            if value in allowed:
                continue
            others = [space for space in case.spaces if value in case.allowed_values(space).get(key, [value])]
            remedy = f"use {' or '.join(map(str, allowed))}" if any(allowed) else "leave it out"
            if not others:
                raise SettingError(key, f"cannot be {value} in the case {settings.run.case}; {remedy}")
            raise SettingError(
                key,
                f"cannot be {value} with {settings.solver.description}; {remedy}, or method.space='{others[0]}'",
            )


def _check_processes(settings: Settings) -> None:
    case = settings.case
    supported = case.model.methods[settings.method.space].process_features
    for process in case.processes:
        condensates = set(process.species.values()) - {"passive"}
        needs = (process.species, condensates, process.needs_columns, process.surface_fields)
        for feature, needed in zip(PROCESS_FEATURES, needs, strict=True):
            if needed and feature not in supported:
                raise SettingError(
                    "physics.processes",
                    f"holds {process.name}, which needs {feature}, and the model '{case.model.name}' has none with "
                    f"method.space='{settings.method.space}'; leave the process out",
                )
        if condensates and settings.physics.microphysics == "none":
            raise SettingError(
                "physics.microphysics", f"must be set, as {process.name} has liquid or ice; use adjustment or kessler"
            )


def _check_adaptation(settings: Settings) -> None:
    amr = settings.amr
    given = [key for key in settings.origins if key.startswith("amr.")]
    if given and "amr.max_level" not in given and not amr.max_level:
        raise SettingError(given[0], "has no effect without refinement; set amr.max_level")
    if amr.indicator != "learned":
        if amr.policy:
            raise SettingError("amr.policy", "has no effect without amr.indicator='learned'; set that")
    elif amr.max_level and not amr.budget:
        raise SettingError("amr.indicator", "can be learned only with a budget of elements to spend; set amr.budget")
    elif amr.threshold or amr.fraction:
        key = "amr.threshold" if amr.threshold else "amr.fraction"
        raise SettingError(key, "has no effect on the learned indicator, which spends amr.budget; leave it out")
