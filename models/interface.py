"""What the receiver is told and what it says, for gateware, twin and host alike."""

from dataclasses import dataclass

from cabsig.models.common.layout import Layout
from cabsig.models.errors import CabsigError
from cabsig.models.redundancy import MOST_LANES, Architecture, find_architecture

CHANNEL_TITLES = {"alsen": "ALS-EN", "alsn": "ALSN", "cdma": "CDMA"}
CHANNELS = tuple(CHANNEL_TITLES)
ALSEN_DECIDERS = ("evidence", "classic")

# Each by the number that stands for it in the gateware and on the CAN bus.
ALSN_CARRIERS = ("50", "75", "50e", "25")
ALSN_CODES = (None, "red-yellow", "yellow", "green")
ALSN_TRANSMITTERS = (None, "kpt5", "kpt7")

# All zeros always means "no message".
ALSEN_VERDICT = Layout(valid=1, kk=4, sg=4)
# `boundary`: this message came from the other type of transmitter than the one before it.
ALSN_VERDICT = Layout(code=2, transmitter=2, carrier=2, boundary=1)
CDMA_VERDICT = Layout(valid=1, row=4, command=4)
WORD = Layout(alsen=ALSEN_VERDICT, alsn=ALSN_VERDICT, cdma=CDMA_VERDICT)

# What a lane gives. `stamp` counts reports, and `code` is the safety code of the rest.
STAMP_BITS = 12
CODE_BITS = 16
SEALED_CONTENT = Layout(word=WORD, stamp=STAMP_BITS, alsen_swap=1)
SEALED = Layout(**SEALED_CONTENT.fields, code=CODE_BITS)
# `shut_out` has a bit for each lane without a vote. With `failed` no pair agreed, and all that
# the lanes would have given is zero.
REPORT = Layout(**SEALED.fields, shut_out=MOST_LANES, failed=1)

# What a device knows of itself besides. `rb` and `rbs` are the driver's handles.
STATUS = Layout(
    self_test_passed=1,
    self_test_failed=1,
    host_fed=1,
    transmitter_partial=1,
    transmitter_total=1,
    rb=1,
    rbs=1,
    handle_fault=1,
)

# What the CAN bus's health code covers. `coil_silent` is the report of the coil watch.
HEALTH = Layout(
    shut_out=MOST_LANES,
    failed=1,
    self_test_passed=1,
    host_fed=1,
    rb=1,
    rbs=1,
    handle_fault=1,
    coil_silent=1,
)

SETTINGS = Layout(alsen_swap=1, alsn_carrier=2, cdma_row=4, cdma_row_fixed=1)


@dataclass(frozen=True, kw_only=True)
class Design:
    """Choices that are fixed when the gateware is built.

    With `folded`, a lane's ALS-EN and ALSN take less logic, and hundreds of times as many clocks.
    """

    channels: tuple[str, ...] = CHANNELS
    redundancy: str = "2oo3"
    alsen_decider: str = "evidence"
    folded: bool = False

    @property
    def architecture(self) -> Architecture:
        return find_architecture(self.redundancy)

    def __post_init__(self) -> None:
        find_architecture(self.redundancy)
        unknown = [name for name in self.channels if name not in CHANNELS]
        if unknown or not self.channels:
            cause = f"no channel named {unknown[0]!r}" if unknown else "no channel is named"
            raise CabsigError(f"{cause}; choose from {', '.join(CHANNELS)}")
        # One order, so that equal designs compare equal and share a cached build.
        ordered = tuple(name for name in CHANNELS if name in self.channels)
        object.__setattr__(self, "channels", ordered)
        object.__setattr__(self, "folded", self.folded and ordered != ("cdma",))
        if self.alsen_decider not in ALSEN_DECIDERS:
            raise CabsigError(
                f"no ALS-EN decider named {self.alsen_decider!r}; "
                f"choose {' or '.join(ALSEN_DECIDERS)}"
            )


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Choices that a built receiver takes at its `settings` port."""

    alsen_swap: bool = False
    alsn_carrier: str = "25"
    cdma_row: int | None = None

    def __post_init__(self) -> None:
        if self.alsn_carrier not in ALSN_CARRIERS:
            raise CabsigError(
                f"no ALSN carrier setting {self.alsn_carrier!r}; choose 25, 50, 50e or 75"
            )
        if self.cdma_row is not None and not 0 <= self.cdma_row <= 15:
            raise CabsigError(f"a CDMA row is from 0 to 15, not {self.cdma_row}")

    def pack(self) -> int:
        return SETTINGS.pack(
            {
                "alsen_swap": self.alsen_swap,
                "alsn_carrier": ALSN_CARRIERS.index(self.alsn_carrier),
                "cdma_row": self.cdma_row or 0,
                "cdma_row_fixed": self.cdma_row is not None,
            }
        )
