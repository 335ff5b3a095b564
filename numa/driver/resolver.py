"""The settings of a run: the defaults, then the case's, then the namelist, then the overrides."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from numa.cases import CASES
from numa.core.errors import InputError, SettingError, suggestion
from numa.driver.translation import translate_if_numa
from numa.models.case import Case
from numa.numerics.imex import IMEX_SCHEMES
from numa.numerics.runge_kutta import EXPLICIT_SCHEMES
from numa.readers.namelist import NamelistEntry, format_namelist, read_namelist
from numa.readers.text import excerpt
from numa.settings import compatible, groups
from numa.settings.declaration import Declaration, declarations, setting_values
from numa.settings.overrides import overrides_from_python

# Giving a key on one side of a pair sets aside what an earlier source gave on the other.
_BOX_KEYS = tuple(f"mesh.{name}" for name in ("elements", "x", "y", "z", "periodic", "stretch"))
_ALTERNATIVES = (
    (("time.dt",), ("time.cfl",)),
    (("mesh.file",), _BOX_KEYS),
    (("amr.threshold",), ("amr.fraction",)),
    (("amr.interval",), ("amr.steps",)),
)
_SYNONYMS = {"amr.max_elements": "amr.budget"}
# Keys that mean something to one stabilization alone.
_TUNING = {
    "filter": ("filter_strength", "filter_order", "filter_upward"),
    "vms": ("capturing",),
    "smagorinsky": ("smagorinsky",),
}


@dataclass(frozen=True)
class Settings:
    run: groups.RunSettings
    mesh: groups.MeshSettings
    method: groups.MethodSettings
    time: groups.TimeSettings
    amr: groups.AmrSettings
    output: groups.OutputSettings
    physics: groups.PhysicsSettings
    case: Case
    namelist: Path
    declared: Mapping[str, Declaration]
    origins: Mapping[str, str]  # of the keys that the user gave
    notes: tuple[str, ...]  # for the user, at start-up

    @property
    def folder(self) -> Path:
        assert self.run.output_dir is not None
        return self.run.output_dir

    @property
    def idle(self) -> tuple[str, ...]:
        """The keys that mean nothing to the case."""
        return self.case.idle + groups.OF_THE_OCEAN * (self.default("physics.equations") != "boussinesq")

    @property
    def unused(self) -> tuple[str, ...]:
        """The keys that mean nothing to the space."""
        if self.method.space == "compatible":
            return compatible.UNUSED_KEYS
        return compatible.OWN_KEYS + groups.NOT_OF_HDG * (self.method.space == "hdg")

    def default(self, key: str) -> Any:
        return self.case.defaults.get(key, self.declared[key].default)

    def values(self) -> dict[str, Any]:
        """Every key that has an effect."""
        idle = (*(_BOX_KEYS if self.mesh.file else ["mesh.scale"]), "time.cfl" if self.time.dt else "time.dt")
        idle += ("amr.steps",) * bool(self.amr.interval)
        idle += (*self.idle, *self.unused)
        parts = {group: setting_values(getattr(self, group)) for group in (*groups.GROUPS, "case")}
        values = {f"{group}.{name}": value for group, part in parts.items() for name, value in part.items()}
        values["run.case"] = self.case.file or self.run.case
        return {key: value for key, value in values.items() if key not in idle}

    def as_namelist(self) -> str:
        """A namelist that repeats this run from any folder, into a new output folder."""
        written: dict[str, dict[str, object]] = {}
        for key, value in (self.values() | {"run.output_dir": None}).items():
            group, name = key.split(".")
            if value is None or value == ():
                value = "" if key in self.case.defaults or key in self.case.presets else None
            written.setdefault(group, {})[name] = _absolute(value)
        return format_namelist(written)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Name the file and line behind any SettingError."""
        try:
            yield
        except SettingError as error:
            raise InputError(f"{self.origins.get(error.key, self.namelist)}: {error}") from None


def _absolute(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_absolute, value))
    return value.absolute() if isinstance(value, Path) else value


def resolve(source: object, overrides: Mapping[str, NamelistEntry]) -> Settings:
    """The `source` is the path of a namelist or of a user's case, a class or module that holds one, or None."""
    namelist, written, case = _opened(source, overrides)
    written, notes = translate_if_numa(written)
    sources = [(written, namelist.parent), (overrides, Path())]
    case = case or _case([(entries["run.case"], at) for entries, at in sources if "run.case" in entries], namelist)
    presets = overrides_from_python(case.presets, str(case.file or case.name))
    if "run.case" in presets:
        raise InputError(f"{presets['run.case'].where}: its settings cannot name another case; leave run.case out")
    sources.insert(0, (presets, case.file.parent if case.file else Path()))
    classes = {**groups.GROUPS, "case": case}
    declared = {f"{group}.{name}": one for group, kind in classes.items() for name, one in declarations(kind).items()}
    defaults = {key: one.default for key, one in declared.items()} | dict(case.defaults)
    values = dict(defaults)
    origins = dict[str, str]()
    for given, folder in sources:
        entries = _renamed(given)
        for key, entry in entries.items():
            values[key] = _value(key, entry, folder, declared)
            origins[key] = entry.where
        aside = list(_set_aside([key for key in entries if values[key] is not None], origins))
        if "amr.indicator" in entries and values["amr.indicator"] == "learned":
            aside += {"amr.threshold", "amr.fraction"} - entries.keys()
        for key in aside:
            values[key] = None if declared[key].optional else defaults[key]
            origins.pop(key, None)
    of_space = compatible.DEFAULTS if values["method.space"] == "compatible" else {}
    for key, value in {**of_space, **case.space_defaults.get(values["method.space"], {})}.items():
        if key not in origins or values[key] is None:
            values[key] = value
    if origins.keys() & {"amr.field", "amr.script"} and "amr.threshold" not in origins:
        values["amr.threshold"] = None  # a case's own is in the units of its own field
    if values["physics.microphysics"] != "none" and "method.limiter" not in origins:
        values["method.limiter"] = "positive"
    if values["method.stabilization"] in groups.CLOSURES and "physics.hyperviscosity" not in origins:
        values["physics.hyperviscosity"] = 0.0  # a case's own gives way
    values["run.case"] = case.name
    values["run.output_dir"] = values["run.output_dir"] or Path("output", namelist.stem)
    values["time.cfl"] = values["time.cfl"] or defaults["time.cfl"]
    parts = {
        group: kind(*(values[f"{group}.{name}"] for name in declarations(kind))) for group, kind in classes.items()
    }
    if not parts["time"].scheme:
        parts["time"] = replace(parts["time"], scheme=_default_scheme(parts["method"], parts["time"]))
    settings = Settings(**parts, namelist=namelist, declared=declared, origins=origins, notes=notes)
    with settings.located():
        _check_together(settings)
    return settings


def _renamed(entries: Mapping[str, NamelistEntry]) -> dict[str, NamelistEntry]:
    for synonym, key in _SYNONYMS.items():
        if synonym in entries and key in entries:
            raise InputError(f"{entries[synonym].where}: {synonym} is another name for {key}; give only one of them")
    return {_SYNONYMS.get(key, key): entry for key, entry in entries.items()}


def _default_scheme(method: groups.MethodSettings, time: groups.TimeSettings) -> str:
    if time.implicit == "vertical" and method.space == "dg":
        return "ars343"
    if time.implicit != "none" and method.space == "cg" and method.stabilization == "none":
        return "ark2"  # the others slowly amplify undamped waves, but they stand sharp fronts better
    if time.implicit != "none":
        return "ark3"
    if method.stabilization == "subcell" or (method.preserves_bounds and method.flux == "hllc"):
        return "ssprk43"  # at bores and shores, an order over three gains nothing
    # The cheapest of fourth order, for the time gained by a stage: DG's eigenvalues are damped, and CG's are imaginary.
    return "lsrk54" if method.space == "cg" and not method.preserves_bounds else "ssprk104"


def _opened(
    source: object, overrides: Mapping[str, NamelistEntry]
) -> tuple[Path, Mapping[str, NamelistEntry], type[Case] | None]:
    """What messages name, what a namelist holds, and a user's case if that stands in for one."""
    if source is None:
        return Path("settings"), {}, None
    if isinstance(source, Path) and source.suffix.lower() != ".py":
        return source, read_namelist(source), None
    if "run.case" in overrides:
        raise InputError(
            f"{overrides['run.case'].where}: run.case cannot replace a case that is run without a namelist"
        )
    case = _own(source)
    return case.file or Path(case.name), {}, case


def _own(source: object) -> type[Case]:
    from numa.cases.user import load_user_case

    return load_user_case(source)


def _case(given: list[tuple[NamelistEntry, Path]], namelist: Path) -> type[Case]:
    """The last of those `given`, each with the folder that it is relative to."""
    if not given:
        raise InputError(f"{namelist}: run.case is missing; write &run case='NAME' / with one of {', '.join(CASES)}")
    entry, folder = given[-1]
    name = ",".join(word.text for word in entry.words).strip()
    if name.lower().endswith(".py"):
        return _own(folder / Path(name).expanduser())
    if name.lower() not in CASES:
        raise InputError(f"{entry.where}: run.case cannot be {excerpt(name)}; {suggestion(name, list(CASES))}")
    return CASES[name.lower()]


def _value(key: str, entry: NamelistEntry, folder: Path, declared: Mapping[str, Declaration]) -> Any:
    if key not in declared:
        group, _, name = key.partition(".")
        elsewhere = [known for known in declared if known.endswith(f".{name}")]
        beside = [known.partition(".")[2] for known in declared if known.startswith(f"{group}.")]
        if elsewhere:
            advice = f"did you mean {elsewhere[0]}?"
        elif beside:
            advice = suggestion(name, beside).replace("mean ", f"mean {group}.")
        else:
            advice = "the groups are " + ", ".join(dict.fromkeys(known.partition(".")[0] for known in declared))
        raise InputError(f"{entry.where}: {key} is not a setting; {advice}")
    try:
        return declared[key].convert(entry.words, folder)
    except ValueError as error:
        raise InputError(f"{entry.where}: {key} {error}") from None


def _set_aside(given: list[str], origins: Mapping[str, str]) -> Iterator[str]:
    for pair in _ALTERNATIVES:
        one, other = ([key for key in side if key in given] for side in pair)
        if one and other:
            raise InputError(f"{origins[other[0]]}: {other[0]} has no effect beside {one[0]}; give only one of them")
        if one or other:
            yield from pair[bool(one)]


def _check_implicit(settings: Settings) -> None:
    time = settings.time
    method = settings.method
    if time.scheme == "ars222":
        raise SettingError("time.scheme", "cannot be ars222, which is the ocean's; use ars232 with time.implicit")
    if time.implicit == "none":
        if time.scheme not in EXPLICIT_SCHEMES:
            raise SettingError("time.scheme", f"cannot be {time.scheme} without implicit terms; set time.implicit")
    elif time.scheme not in IMEX_SCHEMES:
        raise SettingError("time.scheme", f"is explicit; use one of {', '.join(IMEX_SCHEMES)}, or time.implicit='none'")
    elif method.stabilization == "subcell":
        raise SettingError(
            "time.implicit",
            "must be none with subcells, as an implicit stage keeps no depth positive; where nothing dries, "
            "set method.stabilization='filter'",
        )
    elif method.quadrature == "exact":
        raise SettingError("method.quadrature", "cannot be exact with implicit terms, which need a diagonal mass")
    for key in ("time.tolerance", "time.max_iterations"):
        if time.implicit not in ("schur", "full") and attrgetter(key)(settings) != settings.default(key):
            raise SettingError(key, "has no effect without iterations; leave it out, or use schur")


def _check_together(settings: Settings) -> None:
    mesh = settings.mesh
    method = settings.method
    given = settings.origins
    for key in settings.idle:
        if key in given:
            raise SettingError(key, f"has no effect in the case {settings.run.case}; leave it out")
    for key, choices in {"method.space": settings.case.spaces, **settings.case.choices}.items():
        if (value := attrgetter(key)(settings)) not in choices:
            raise SettingError(key, f"cannot be {value} in the case {settings.run.case}; use {' or '.join(choices)}")
    for key in settings.unused:
        if key in given and attrgetter(key)(settings) != settings.default(key):
            raise SettingError(key, f"has no effect with method.space='{method.space}'; leave it out")
    compatible.check(settings.values())
    if "amr.max_level" not in given and not settings.amr.max_level:
        for key in (key for key in given if key.startswith("amr.")):
            raise SettingError(key, "has no effect without refinement; set amr.max_level")
    _check_learned(settings.amr)
    if not mesh.file and mesh.scale != 1:
        raise SettingError("mesh.scale", "scales a mesh.file; size a box with mesh.x, mesh.y and mesh.z")
    if mesh.file and not method.filter_upward:
        raise SettingError("method.filter_upward", "must be true on a mesh.file, whose elements have no levels")
    if method.quadrature == "exact" and method.space == "cg":
        raise SettingError("method.quadrature", "cannot be exact for CG, whose mass matrix would be global; use DG")
    if method.stabilization == "subcell" and method.space == "cg":
        raise SettingError("method.stabilization", "cannot be subcell for CG; use method.space='dg', or the filter")
    if method.preserves_bounds and method.quadrature == "exact":
        raise SettingError(
            "method.quadrature",
            "cannot be exact with a limiter or subcells, which act on nodes; leave it out, or set method.limiter=none",
        )
    physics = settings.physics
    unused = not (physics.sponge_top or physics.sponge_sides)
    if (
        unused
        and not settings.case.has_default_sponge
        and physics.sponge_rate != settings.default("physics.sponge_rate")
    ):
        raise SettingError("physics.sponge_rate", "has no effect without a sponge; set physics.sponge_top")
    if method.space in ("hdg", "compatible"):
        return
    _check_implicit(settings)
    _check_stabilization(settings)


def _check_learned(amr: groups.AmrSettings) -> None:
    if amr.indicator != "learned":
        if amr.policy:
            raise SettingError("amr.policy", "has no effect without amr.indicator='learned'; set that")
    elif amr.max_level and not amr.budget:
        raise SettingError("amr.indicator", "can be learned only with a budget of elements to spend; set amr.budget")
    elif amr.threshold or amr.fraction:
        key = "amr.threshold" if amr.threshold else "amr.fraction"
        raise SettingError(key, "has no effect on the learned indicator, which spends amr.budget; leave it out")


def _check_stabilization(settings: Settings) -> None:
    method = settings.method
    scheme = EXPLICIT_SCHEMES.get(str(settings.time.scheme))
    if method.preserves_bounds and scheme and not scheme.ssp_coefficient:
        raise SettingError("time.scheme", "must be SSP with a limiter or subcells; use ssprk43 or ssprk104")
    if method.limiter == "none" and method.limit_by not in (None, settings.default("method.limit_by")):
        raise SettingError("method.limit_by", "has no effect without a limiter; set method.limiter")
    if method.stabilization == "vms" and method.space == "dg":
        raise SettingError(
            "method.stabilization", "cannot be vms for DG, whose faces upwind already; use dynamic, or CG"
        )
    if method.has_subgrid_closure and settings.physics.hyperviscosity:
        raise SettingError("physics.hyperviscosity", f"cannot be combined with {method.stabilization}; choose one")
    mixes = method.has_subgrid_closure or settings.physics.viscosity or settings.physics.hyperviscosity
    if settings.time.mixing == "step" and not mixes:
        raise SettingError("time.mixing", "has no effect without a viscosity or a closure; leave it out")
    for owner, names in _TUNING.items():
        for key in (f"method.{name}" for name in names if method.stabilization != owner):
            if key in settings.origins and settings.values()[key] != settings.default(key):
                what = "the filter" if owner == "filter" else owner
                raise SettingError(key, f"has no effect without {what}; add method.stabilization='{owner}'")
