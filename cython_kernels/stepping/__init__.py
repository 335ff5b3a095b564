"""This package composes the other kernels into a Runge-Kutta stage, and into the physics that follows a step."""
