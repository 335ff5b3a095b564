"""This internal package holds the nodal spectral element discretisations, continuous (CG) and discontinuous (DG)."""
