"""The onboard unit: from CAN frames and the driver's handles to the cab display and the brake."""
