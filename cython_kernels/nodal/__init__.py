"""This package holds the sweep that CG and DG share, with its volume, face and assembly terms."""
