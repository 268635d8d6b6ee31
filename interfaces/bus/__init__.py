"""The ZeroMQ bus: inputs in, decisions out."""

from interfaces.bus.clients import InputSender, Subscriber
from interfaces.bus.codec import decode_input, encode_input
from interfaces.bus.messages import MessageError, to_map

__all__ = ["InputSender", "MessageError", "Subscriber", "decode_input", "encode_input", "to_map"]
