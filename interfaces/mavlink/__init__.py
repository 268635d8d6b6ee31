"""MAVLink in and out. Its types stop here."""
