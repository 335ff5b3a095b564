"""Training a policy of refinement, for `numa train`. Internal. It needs the extra `learn`."""
