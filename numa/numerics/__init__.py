"""This package holds the clock, the Runge-Kutta tableaus and the linear solvers."""
