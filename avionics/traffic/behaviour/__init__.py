"""How aircraft of each kind turn and climb."""
