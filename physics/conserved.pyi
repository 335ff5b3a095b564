from numa.cython_kernels.equations import Equations
from numa.equations import Law

MAX_VARIABLES: int

class UserLawEquations(Equations):
    def __init__(self, law: Law) -> None: ...
