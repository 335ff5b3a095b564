"""The units and CF names of what is written."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from numa.amr.chart import Chart

AT_GROUND = "surface_pressure", "rain", "surface", "bed"  # fields that are the same all the way up a column

_COMMON = {
    "time": ("s", "time since the start", None),
    "step": ("1", "steps taken", None),
    "elements": ("1", "elements in the mesh", None),
    "vorticity": ("s-1", "relative vorticity", None),
    "tracer": ("1", "tracer", None),
    "coordinates": ("m", "Cartesian position", None),
}
_AIR = {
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
_MOIST_AIR = _AIR | {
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
_WATER = {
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
    "bed": _WATER["bed"],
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
    "tracer_mass": _WATER["tracer_mass"],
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
_MEDIA: dict[str, Mapping[str, tuple[str, str, str | None]]]
_MEDIA = {"air": _AIR, "moist air": _MOIST_AIR, "water": _WATER, "ocean": _OCEAN, "own": {}}
_SPINS = {  # the units of these integrals over water, and over air
    "potential_vorticity": ("m2 s-1", "m2 s-1"),
    "potential_enstrophy": ("m s-2", "m4 kg-1 s-2"),
}
_EXTREMA = {"min": "least", "max": "greatest"}


@dataclass(frozen=True)
class Glossary:
    medium: str  # one of the media above
    chart: Chart
    of_totals: bool = False  # whether a name that is a field's too means its integral
    own: Mapping[str, str] = field(default_factory=dict)  # the names that a user chose, with any unit

    def attributes(self, name: str) -> dict[str, str]:
        """Of a field, an integral, or an extremum such as `max_w`. Numbered fields share one entry."""
        if (whole_name := name if name in self.own else re.sub("^(min|max)_", "", name)) in self.own:
            return {"units": self.own[whole_name] or "1", "long_name": name.replace("_", " ")}
        if layered := re.fullmatch(r"(.+)_(\d+)", name):
            whole = self.attributes(layered[1])
            return {"units": whole["units"], "long_name": f"{whole['long_name']} of layer {layered[2]}"}
        if self.of_totals and name in _SPINS:
            unit = _SPINS[name][self.medium != "water"]
            return {"units": unit, "long_name": f"integral of the {name.replace('_', ' ')} over the mass"}
        known = (
            _COMMON | dict(_MEDIA[self.medium]) | (_ON_A_SPHERE[self.medium.split()[-1]] if self.chart.radius else {})
        )
        name = "".join(letter for letter in name if not letter.isdigit())
        if name == "mass_from_adaptation":
            return self.attributes("mass") | {"long_name": "mass gained by adaptation"}
        if name not in known:
            prefix, _, rest = name.partition("_")
            return {"units": known[rest][0], "long_name": f"{_EXTREMA[prefix]} {known[rest][1]}"}
        unit, meaning, standard = known[name]
        if unit in ("kg", "J", "m3", "degC m3") and self.chart.axes == ("x", "z"):
            unit += " m-1"
        return {"units": unit, "long_name": meaning} | ({"standard_name": standard} if standard else {})
