"""This package holds the vectorised kernels of the processes: microphysics, forcing, sponges and friction."""
