"""This internal package holds the IMEX time stepping, which treats acoustic and gravity waves implicitly."""
