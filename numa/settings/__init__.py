"""Settings, declared once: validation, help and the reference page all come from the declarations. Internal."""
