// A sound CAN node that only listens: it acknowledges good frames and flags bad ones.

#include <cstdint>

// Plain data, so that it can be copied and compared with the rest of a snapshot.
struct Listener {
    enum State : uint64_t { IDLE, FIELDS, TAIL, FLAGGING, RECOVERING };
    enum : uint64_t { STUFF_RUN = 5, FLAG_BITS = 6, IDLE_BITS = 11, CRC_POLYNOMIAL = 0x4599 };
    // Places in the tail, which starts with the CRC's delimiter.
    enum : uint64_t { ACK_SLOT = 1, FRAME_VALID = 8, TAIL_END = 11 };

    uint64_t state, phase, was_dominant, dominant;
    uint64_t count, run, last_bit, crc, shifter, header_bits, data_bits;
    uint64_t extended, remote, identifier, length, data;

    bool busy() const { return state != IDLE; }

    // Takes the bus level for one clock. True when a standard data frame has just become valid.
    bool clock(bool level, uint64_t clocks_a_bit) {
        const bool edge = !level && !was_dominant && !dominant;
        was_dominant = !level;
        if (state == IDLE) {
            if (level) return false;
            *this = {FIELDS, 0, true};
            last_bit = 1;
            header_bits = 19;
        } else if (++phase == clocks_a_bit || edge) {
            phase = 0;
            dominant = state == FLAGGING || (state == TAIL && count == ACK_SLOT);
        }
        return phase == clocks_a_bit * 5 / 8 && take(level);
    }

  private:
    void enter(State next) { state = next, count = 0; }

    bool take(bool bit) {
        switch (state) {
        case FIELDS: take_stuffed(bit); break;
        case TAIL:
            if (!bit && count != ACK_SLOT) enter(FLAGGING);
            else if (count++ == FRAME_VALID) return !extended && !remote;
            else if (count > TAIL_END) *this = {};
            break;
        case FLAGGING:
            if (++count == FLAG_BITS) enter(RECOVERING);
            break;
        case RECOVERING:
            count = bit ? count + 1 : 0;
            if (count == IDLE_BITS - 1) *this = {};
        }
        return false;
    }

    void take_stuffed(bool bit) {
        const bool stuffed = run == STUFF_RUN;
        if (stuffed && bit == last_bit) return enter(FLAGGING);
        run = bit == last_bit ? run + 1 : 1;
        last_bit = bit;
        if (!stuffed) take_field(bit);
        if (count == header_bits + data_bits + 15 && run != STUFF_RUN) enter(crc ? FLAGGING : TAIL);
    }

    void take_field(bool bit) {
        if (count == 0 && bit) return void(*this = {});  // A glitch, and no start of frame.
        crc = (crc << 1 & 0x7FFF) ^ (crc >> 14 != bit ? CRC_POLYNOMIAL : 0);
        shifter = shifter << 1 | bit;
        ++count;
        if (count == 12) identifier = shifter & 0x7FF;
        if (count == 14 && bit) extended = true, header_bits += 20;
        if (count == header_bits) {
            remote = shifter >> 6 & 1;
            length = shifter & 8 ? 8 : shifter & 7;
            data_bits = remote ? 0 : 8 * length;
            shifter = 0;
        }
        if (count == header_bits + data_bits) data = shifter;
    }
};
