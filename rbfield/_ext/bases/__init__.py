"""The compiled series and their coefficients."""
