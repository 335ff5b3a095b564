"""This internal package holds the clock, the Runge-Kutta schemes that advance it, and conjugate gradients."""
