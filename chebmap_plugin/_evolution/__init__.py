"""`evolve`: equations in space and time, integrated to a tolerance."""
