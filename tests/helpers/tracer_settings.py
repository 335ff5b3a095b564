"""Small runs that transport tracers, each given as the keyword arguments of `support.run`."""

STORM = {"name": "squall_line", "mesh_elements": (7, 4), "mesh_degree": 3, "mesh_x": (-2e4, 2e4), "case_amplitude": -40}
CYLINDER = {"name": "slotted_cylinder", "mesh_elements": 5, "mesh_degree": 3, "method_stabilization": "dynamic"}
REFINED = {"amr_max_level": 1, "amr_steps": 3}
TRACER_RUNS = {
    "storm": STORM | {"method_stabilization": "smagorinsky", "output_gauges": (0, 0)},
    "adaptive-storm": STORM | REFINED | {"time_implicit": "vertical", "run_max_steps": 30},
    "adaptive-cylinder": CYLINDER | REFINED,
    "deformation": {"name": "deformational_flow", "mesh_elements": 2, "case_tracers": ("bells", "cylinders")},
}
