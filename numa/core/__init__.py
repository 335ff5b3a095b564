"""This package holds what all the others share: errors, the `Model` interface, MPI start-up and HDF5 files."""
