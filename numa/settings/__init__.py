"""The settings of a run. This package is internal.

Each setting is declared once, and its validation, its help and the reference page all come from that declaration.
"""
