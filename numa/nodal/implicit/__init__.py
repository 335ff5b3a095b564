"""Time stepping that is implicit in the fast waves. Internal."""
