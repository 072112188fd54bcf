from amaranth.hdl import Cat, Const, Signal

from cabsig.cocotb_tests.prover import Claims, break_code, prove, reach, refute
from cabsig.hdl.vital.dynamic import DynamicOutput, PulsedInput
from cabsig.models.twins.vital.dynamic import PRESS_TICKS


def claims():
    c = Claims()
    claim_output(c)
    claim_input(c)
    return c


def claim_output(c):
    c.topic, output = "output", DynamicOutput()
    c.add(output)
    c.set_free(output.beat, output.permit)
    toggled = output.o != c.past(output.o)
    earlier_beat = c.past(output.beat)
    c.always("stops a clock after permit", c.past(output.permit), when=toggled)
    c.always("stops for a beat stuck low", earlier_beat, when=toggled)
    c.always("stops for a beat stuck high", ~c.past(earlier_beat), when=toggled)
    c.always("follows", toggled, when=c.past(output.beat & ~earlier_beat & output.permit))
    c.cover("rises and falls", toggled & ~output.o)


def claim_input(c):
    c.topic, handle = "input", PulsedInput()
    registers = c.add(handle)
    c.set_free(handle.tick, *handle.returns)
    # The synchroniser's two clocks.
    returns = c.past(c.past(handle.returns[0]))
    fits = returns == Cat(handle.test[0], Const(0, 1))
    history = Signal(PRESS_TICKS)
    with c.m.If(handle.tick):
        c.m.d.sync += history.eq(Cat(fits, history))
    c.always("tests are in antiphase", handle.test.xor())
    c.always(
        "tests swap at each tick", (handle.test != c.past(handle.test)), when=c.past(handle.tick)
    )
    c.always("is pressed exactly when the last readings fit", handle.pressed == history.all())
    c.always("a fault is never pressed", ~(handle.pressed & handle.fault))
    run = registers["as_pressed0"]
    c.always("lemma run", run == sum(history[: n + 1].all() for n in range(PRESS_TICKS)))
    c.always("lemma sound", registers["unsound0"] == 0, when=run >= 2)
    c.cover("is pressed", handle.pressed)
    c.cover("finds a fault", handle.fault)


def test_the_output_stops_and_a_fault_is_never_pressed():
    prove(claims(), depth=4)
    reach(claims(), depth=20)


def test_an_output_that_follows_the_level_of_the_beat_is_refuted(monkeypatch):
    break_code(monkeypatch, DynamicOutput, "elaborate", " & ~beat_before", "")
    refute(claims(), "output stops for a beat stuck high", depth=4)


def test_an_input_that_ignores_the_closed_contact_is_refuted(monkeypatch):
    old, new = "returns == self.test & 0b01", "returns[0] == self.test[0]"
    break_code(monkeypatch, PulsedInput, "elaborate", old, new)
    refute(claims(), "input is pressed exactly when the last readings fit", depth=10)
