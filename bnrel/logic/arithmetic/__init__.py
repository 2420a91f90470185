"""The probability of a structure, on arrays of draws."""
