"""The commands. Each parses and prints; the work lives in the other packages."""
