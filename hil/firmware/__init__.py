"""ArduPlane and PX4 in their own simulators, flown in step with the processor."""
