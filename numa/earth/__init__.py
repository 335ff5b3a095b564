"""The solid Earth beneath the fluid: its relief, and how earthquakes lift it."""
