"""The output of a hydrostatic ocean model, read as the parent of a nested run."""

from numa.data.parent.parent import Parent
from numa.data.parent.reading import read_parent
from numa.data.parent.sampler import ParentSampler

__all__ = ["Parent", "ParentSampler", "read_parent"]
