"""The solid Earth beneath the fluid: topography, bathymetry, coseismic uplift and the astronomical tide."""
