"""The Boussinesq ocean under a free surface, by HDG and projection."""
