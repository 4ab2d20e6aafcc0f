"""The methods that solve an equation on a grid: solvers, steppers and boxes."""
