"""Many seeded flights, each with Minima and without."""
