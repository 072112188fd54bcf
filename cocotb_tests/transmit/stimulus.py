"""What the transmitters' benches ask for."""

from cabsig.models.protocol.transmission import pack_transmission


def alsen(kk, sg):
    return pack_transmission("alsen", {"kk": kk, "sg": sg})


def alsn(code, carrier, transmitter):
    return pack_transmission("alsn", {"code": code, "carrier": carrier, "transmitter": transmitter})


def cdma(row, command):
    return pack_transmission("cdma", {"row": row, "command": command})
