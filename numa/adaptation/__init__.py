"""Where and when the mesh changes. Internal."""
