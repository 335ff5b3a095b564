"""This package wraps MPI: reductions, halo exchanges and vectors that ranks share."""
