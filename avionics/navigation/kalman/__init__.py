"""Banks of Kalman filters that weigh faults, whatever their states are."""
