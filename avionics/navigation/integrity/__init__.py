"""Which sensors are believed, the protection levels, and the report."""
