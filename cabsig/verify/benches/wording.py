"""A port's bits, as a failure shows them."""

from cabsig.testkit.payloads import Fields, width_of


def shown(fields: Fields, bits: int) -> str:
    """Hexadecimal to the port's width, but decimal for a signed number."""
    if fields[0].signed and not fields[0].path:
        return str(fields[0].read(bits))
    return f"0x{bits:0{(width_of(fields) + 3) // 4}x}"


def with_fields(fields: Fields, bits: int) -> str:
    named = " ".join(f"{field.name}={field.read(bits)}" for field in fields if field.path)
    return shown(fields, bits) + (f" ({named})" if named else "")
