"""Compatible finite elements: the discrete de Rham complex, and the layered fluids that are built on it."""
