"""The routes to the exponential of a matrix, and the choice among them."""
