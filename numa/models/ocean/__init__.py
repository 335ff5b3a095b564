"""This package sets up the Boussinesq ocean."""
