"""Step a warm bubble, perturb it, and branch a viscous run from its checkpoint."""

import numpy as np

import numa

settings = {"mesh.elements": (10, 10), "run.end_time": 200}
control = numa.Simulation("rising_bubble", settings | {"run.output_dir": "output/control"}, overwrite=True, quiet=True)
control.add_callback(lambda sim: print(f"t = {sim.time:g} s: w up to {sim.field('w').max():.3f} m/s"), every=50)

for _ in range(10):
    control.step()
control.set(theta=lambda theta, x, z: theta + 0.1 * np.exp(-((x - 300) ** 2 + (z - 300) ** 2) / 100**2))
control.run(until=100)  # This leaves a checkpoint of t = 100 s.

changes = {"run.branch_from": "output/control", "run.output_dir": "output/viscous", "physics.viscosity": 20}
branch = numa.Simulation("rising_bubble", changes, overwrite=True, quiet=True)
branch.run()
control.run()

print(branch)
for name, sim in ("control", control), ("viscous", branch):
    print(f"{name}: w = {sim.sample('w', [[500, 500]])[0]:.3f} m/s in the middle, at t = {sim.time:g} s")
