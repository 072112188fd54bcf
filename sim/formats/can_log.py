"""Every frame that the unit hears or sends, as `candump -L` writes them."""

import can

from cabsig.sim.formats.files import GrowingFile

_ERROR_FRAME = "20000080#0000000000000000"


class CanLog(GrowingFile):
    """A CAN log in candump's format. python-can's writer moves a frame's time and adds a field."""

    def write(self, message: can.Message) -> None:
        digits = 8 if message.is_extended_id else 3
        data = "R" if message.is_remote_frame else message.data.hex().upper()
        frame = f"{message.arbitration_id:0{digits}X}#{data}"
        line = (
            f"({message.timestamp:017.6f}) can0 {_ERROR_FRAME if message.is_error_frame else frame}"
        )
        self._append(f"{line}\n".encode())
