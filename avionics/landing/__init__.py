"""Touchdown limits, failure conditions and the risk of each option."""
