"""The nodal discretisation, CG and DG. Internal."""
