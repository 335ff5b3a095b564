"""The Boussinesq ocean under a free surface, by HDG and the projection scheme of Foucart (2023)."""
