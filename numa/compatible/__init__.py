"""Compatible finite elements: the discrete de Rham complex, and the fluids in layers that are built on it."""
