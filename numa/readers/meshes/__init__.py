"""This package reads meshes in the formats of Gmsh, Abaqus and HOHQMesh."""
