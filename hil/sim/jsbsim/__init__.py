"""Aircraft that share nothing with the assessor: JSBSim's, under an autopilot of their own."""

from hil.sim.jsbsim.aircraft import JsbsimAircraft

__all__ = ["JsbsimAircraft"]
