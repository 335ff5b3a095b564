from numa.cython_kernels.nodal.equations import Equations
from numa.physics.equations.law import Law

MAX_VARIABLES: int

class UserLawEquations(Equations):
    def __init__(self, law: Law) -> None: ...
