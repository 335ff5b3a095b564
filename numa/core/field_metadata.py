"""The units, long names and CF standard names of the quantities that are written."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from numa.amr.geometry.chart import Chart

SURFACE_FIELDS = "surface_pressure", "rain", "surface", "bed"  # fields that are the same all the way up a column

# Each entry is (units, long name, CF standard name or None).
_COMMON = {
    "time": ("s", "time since the start", None),
    "step": ("1", "steps taken", None),
    "elements": ("1", "elements in the mesh", None),
    "vorticity": ("s-1", "relative vorticity", None),
    "tracer": ("1", "tracer", None),
    "coordinates": ("m", "Cartesian position", None),
}
_ATMOSPHERE = {
    "density": ("kg m-3", "density", "air_density"),
    "u": ("m s-1", "velocity along x", "x_wind"),
    "v": ("m s-1", "velocity along y", "y_wind"),
    "w": ("m s-1", "upward velocity", "upward_air_velocity"),
    "pressure": ("Pa", "pressure", "air_pressure"),
    "surface_pressure": ("Pa", "pressure at the ground", "surface_air_pressure"),
    "theta": ("K", "potential temperature", "air_potential_temperature"),
    "theta_perturbation": ("K", "potential temperature perturbation", None),
    "mass": ("kg", "mass", None),
    "energy": ("J", "internal, kinetic and potential energy", None),
    "tracer_mass": ("kg", "mass of the tracer", None),
    "theta_mass": ("K kg", "integral of the potential temperature over the mass", None),
}
_MOIST_ATMOSPHERE = _ATMOSPHERE | {
    "density": ("kg m-3", "density of the dry air", None),
    "temperature": ("K", "temperature", "air_temperature"),
    "theta_e": ("K", "equivalent potential temperature", "air_equivalent_potential_temperature"),
    "theta_e_perturbation": ("K", "equivalent potential temperature perturbation", None),
    "qv": ("kg kg-1", "mixing ratio of vapour", "humidity_mixing_ratio"),
    "qc": ("kg kg-1", "mixing ratio of cloud", "cloud_liquid_water_mixing_ratio"),
    "qr": ("kg kg-1", "mixing ratio of rain", None),
    "rain": ("kg m-2", "accumulated rain", "rainfall_amount"),
    "mass": ("kg", "mass of the dry air", None),
    "water": ("kg", "water in the air and on the ground", None),
    "qv_mass": ("kg", "mass of vapour", None),
    "qc_mass": ("kg", "mass of cloud", None),
    "qr_mass": ("kg", "mass of rain in the air", None),
    "rain_mass": ("kg", "mass of rain on the ground", None),
}
_SHALLOW_WATER = {
    "depth": ("m", "depth of water", "sea_floor_depth_below_sea_surface"),
    "surface": ("m", "height of the surface", "water_surface_height_above_reference_datum"),
    "bed": ("m", "height of the bed", "bedrock_altitude"),
    "surface_perturbation": ("m", "rise of the surface", None),
    "u": ("m s-1", "velocity along x", "barotropic_sea_water_x_velocity"),
    "v": ("m s-1", "velocity along y", "barotropic_sea_water_y_velocity"),
    "potential_vorticity": ("m-1 s-1", "potential vorticity", None),
    "thickness": ("m", "thickness", None),
    "buoyancy": ("m s-2", "buoyancy", None),
    "buoyancy_mass": ("m4 s-2", "integral of the buoyancy over the water", None),
    "max_surface": ("m", "greatest height of the surface", None),
    "max_depth": ("m", "greatest depth of water", None),
    "max_speed": ("m s-1", "greatest speed", None),
    "arrival_time": ("s", "arrival time of the wave", None),
    "dry": ("1", "whether the gauge is dry", None),
    "mass": ("m3", "mass over the water's density", None),
    "tracer_mass": ("m3", "integral of the tracer over the water", None),
    "energy": ("m5 s-2", "kinetic and potential energy over the water's density", None),
}
_OCEAN = {
    "u": ("m s-1", "velocity along x", "sea_water_x_velocity"),
    "v": ("m s-1", "velocity along y", "sea_water_y_velocity"),
    "w": ("m s-1", "upward velocity", "upward_sea_water_velocity"),
    "surface": ("m", "height of the surface", "sea_surface_height_above_geoid"),
    "bed": _SHALLOW_WATER["bed"],
    "pressure": ("Pa", "pressure anomaly", None),
    "density": ("kg m-3", "density", "sea_water_density"),
    "density_perturbation": ("kg m-3", "density anomaly", None),
    "temperature": ("degC", "potential temperature", "sea_water_potential_temperature"),
    "salinity": ("1", "practical salinity", "sea_water_practical_salinity"),
    "volume": ("m3", "volume", "ocean_volume"),
    "mass": ("kg", "mass", "sea_water_mass"),
    "kinetic_energy": ("J", "kinetic energy", None),
    "temperature_mass": ("degC m3", "integral of the temperature", None),
    "salinity_mass": ("m3", "integral of the salinity", None),
    "tracer_mass": _SHALLOW_WATER["tracer_mass"],
}
_ON_A_SPHERE = {
    "ocean": {
        "u": ("m s-1", "eastward velocity", "eastward_sea_water_velocity"),
        "v": ("m s-1", "northward velocity", "northward_sea_water_velocity"),
    },
    "air": {"u": ("m s-1", "eastward wind", "eastward_wind"), "v": ("m s-1", "northward wind", "northward_wind")},
    "water": {
        "u": ("m s-1", "eastward velocity", "barotropic_eastward_sea_water_velocity"),
        "v": ("m s-1", "northward velocity", "barotropic_northward_sea_water_velocity"),
    },
}
_FIELD_SETS: dict[str, Mapping[str, tuple[str, str, str | None]]]
_FIELD_SETS = {"air": _ATMOSPHERE, "moist air": _MOIST_ATMOSPHERE, "water": _SHALLOW_WATER, "ocean": _OCEAN, "own": {}}
_VORTICITY_INTEGRAL_UNITS = {  # in shallow water, and in the atmosphere
    "potential_vorticity": ("m2 s-1", "m2 s-1"),
    "potential_enstrophy": ("m s-2", "m4 kg-1 s-2"),
}
_EXTREMA = {"min": "least", "max": "greatest"}


@dataclass(frozen=True)
class FieldMetadata:
    """The metadata of one model's fields and diagnostics."""

    field_set: str  # a key of `_FIELD_SETS`
    chart: Chart
    for_integrals: bool = False  # whether a name that a field also has stands for that field's integral
    user_units: Mapping[str, str] = field(default_factory=dict)  # the units, or "", of quantities that a user named
    surface_fields: tuple[str, ...] = ()  # the user's fields that are the same all the way up a column

    def attributes(self, name: str) -> dict[str, str]:
        """Return the CF attributes of a field, an integral, or an extremum such as "max_w".

        Numbered fields, such as tracers and the fields of layers, share one entry of the tables.
        """
        user_name = name if name in self.user_units else re.sub("^(min|max)_", "", name)
        if user_name in self.user_units:
            return {"units": self.user_units[user_name] or "1", "long_name": name.replace("_", " ")}
        if name.endswith("_mass") and name.removesuffix("_mass") in self.user_units:
            tracer = name.removesuffix("_mass")
            unit = f"{self.user_units[tracer]} {self.attributes('tracer_mass')['units']}".strip()
            return {"units": unit, "long_name": f"integral of {tracer} over the mass"}
        layer_match = re.fullmatch(r"(.+)_(\d+)", name)
        if layer_match:
            base = self.attributes(layer_match[1])
            return {"units": base["units"], "long_name": f"{base['long_name']} of layer {layer_match[2]}"}
        if self.for_integrals and name in _VORTICITY_INTEGRAL_UNITS:
            shallow_water_unit, atmosphere_unit = _VORTICITY_INTEGRAL_UNITS[name]
            unit = shallow_water_unit if self.field_set == "water" else atmosphere_unit
            return {"units": unit, "long_name": f"integral of the {name.replace('_', ' ')} over the mass"}
        entries = _COMMON | dict(_FIELD_SETS[self.field_set])
        if self.chart.radius:
            entries |= _ON_A_SPHERE[self.field_set.split()[-1]]  # "moist air" uses the entries of "air"
        name = "".join(letter for letter in name if not letter.isdigit())
        if name == "mass_from_adaptation":
            return self.attributes("mass") | {"long_name": "mass gained by adaptation"}
        if name not in entries:
            extremum, _, field_name = name.partition("_")
            unit, long_name, _ = entries[field_name]
            return {"units": unit, "long_name": f"{_EXTREMA[extremum]} {long_name}"}
        unit, long_name, standard_name = entries[name]
        if unit in ("kg", "J", "m3", "degC m3") and self.chart.axes == ("x", "z"):
            unit += " m-1"  # an integral over a slice is per unit length in y
        attributes = {"units": unit, "long_name": long_name}
        if standard_name:
            attributes["standard_name"] = standard_name
        return attributes
