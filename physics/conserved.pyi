from numa.cython_kernels.equations import Equations
from numa.equations import Law

MOST_VARIABLES: int

class Conserved(Equations):
    def __init__(self, law: Law) -> None: ...
