"""Twin of the redundant receiver, for runs in which lanes are upset."""

from cabsig.models.common.blocks import BlockCutter
from cabsig.models.common.layout import Records
from cabsig.models.interface import REPORT, SEALED, Design, Settings
from cabsig.models.sampling import REPORT_SAMPLES, Samples
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.lane_manager import LaneManagerTwin
from cabsig.models.twins.vital.safety_code import sealed_reports


class ReceiverTwin:
    """Separate lanes and their voter, taking over after `reports` from one twin that stood for all.

    A lane that is restarted gets a twin of its own. Each bit of `upset` inverts the lowest bit of a
    lane's output, as the receiver's port of that name does.
    """

    def __init__(self, design: Design, settings: Settings, twin: LaneTwin, reports: int) -> None:
        self.upset = 0
        self._design, self._settings, self._reports = design, settings, reports
        self._manager = LaneManagerTwin(design.architecture)
        self._twins = dict.fromkeys(self._manager.running, twin)
        self._cutter = BlockCutter(REPORT_SAMPLES)

    def retune(self, settings: Settings) -> None:
        self._settings = settings
        for twin in set(self._twins.values()):
            twin.retune(settings)

    def feed(self, samples: Samples) -> Records:
        """One `REPORT` for each block that these samples complete."""
        return REPORT.unpack(map(self._report, self._cutter.feed(samples)))

    def _report(self, block: Samples) -> int:
        words = {twin: self._sealed(twin.feed(block)) for twin in set(self._twins.values())}
        outputs = {n: words[twin] ^ self.upset >> n & 1 for n, twin in self._twins.items()}
        voted, shut_out = self._manager.end_block(outputs)
        self._twins = {
            lane: self._twins.get(lane) or LaneTwin(self._design, self._settings)
            for lane in self._manager.running
        }
        self._reports += 1
        health = sum(1 << lane for lane in shut_out) << SEALED.width
        return health | (1 << REPORT.width - 1 if voted is None else voted)

    def _sealed(self, words: Records) -> int:
        return SEALED.pack(sealed_reports(words, self._reports, self._settings.alsen_swap)[0])
