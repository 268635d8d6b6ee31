"""The processor in log time, alone or in the loop with an aircraft."""
