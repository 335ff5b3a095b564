"""Time: the clock and the schemes that advance it. Internal."""
