"""The two verdicts of the receiving conditions: a message is held, or none is ever given."""

from cabsig.models.events import EventFinder
from cabsig.models.interface import Design, Settings
from cabsig.models.sampling import SAMPLE_RATE, quantise
from cabsig.models.twins.lane import LaneTwin

HELD = 0.99


def events_of(current, design=None, settings=None):
    """What the twin makes of a rail current. The engine tests hold the gateware equal to it."""
    twin = LaneTwin(design or Design(), settings or Settings())
    return EventFinder().feed(twin.feed(quantise(current)))


def share_of_time(events, channel, message, start, end):
    """The part of the time from `start` to `end` for which the channel showed the message."""
    mine = [event for event in events if event.channel == channel]
    untils = [event.t for event in mine[1:]] + [end]
    spans = (
        min(until, end) - max(event.t, start)
        for event, until in zip(mine, untils, strict=False)
        if event.message == message
    )
    return sum(max(span, 0) for span in spans) / (end - start)


def assert_held(current, channel, message, since, *, earlier=None, beside=None, **choices):
    """From `since` the message stands, and no channel ever shows another but an `earlier` one.

    `beside` names a channel that has a signal of its own, and is not asked.
    """
    __tracebackhide__ = True
    events = [event for event in events_of(current, **choices) if event.channel != beside]
    allowed = (None, message, earlier)
    wrong = [e for e in events if e.message not in allowed or (e.message and e.channel != channel)]
    assert not wrong, f"expected {message}, got {wrong}"
    share = share_of_time(events, channel, message, since, len(current) / SAMPLE_RATE)
    assert share >= HELD, f"{message} stood for {share:.1%} of the time: {events}"


def assert_silent(current, case="", *, channel=None, **choices):
    """No message on the named channel, or on any."""
    __tracebackhide__ = True
    events = [e for e in events_of(current, **choices) if channel in (None, e.channel)]
    assert not events, f"{case}: {events}"
