"""This package partitions and refines a coarse mesh, and transfers a solution between its refinements."""
