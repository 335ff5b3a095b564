"""This package holds the models: what each accepts, and how a case's set-up becomes a problem for a solver."""
