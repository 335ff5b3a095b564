"""The output of a hydrostatic ocean model, read as the parent of a nested run."""

from numa.io.parent.parent import Parent
from numa.io.parent.reading import read_parent
from numa.io.parent.sampler import ParentSampler

__all__ = ["Parent", "ParentSampler", "read_parent"]
