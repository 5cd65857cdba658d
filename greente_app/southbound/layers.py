"""Joins the layers of the framework's packet library into a frame."""

import struct

from greente_app.southbound.framework import packet

HEADER_BYTES = 14
# What its parsers raise.
MALFORMED = (struct.error, AssertionError, AttributeError, LookupError, TypeError, ValueError)


def serialized(*layers: object) -> bytes:
    frame = packet.Packet()
    for layer in layers:
        frame.add_protocol(layer)
    frame.serialize()
    return bytes(frame.data)
