// Clocks a yard's fixture through one step at a time. rtl.py loads this with ctypes.

#include <cstdint>

#include "constants.h"
#include "cycle.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

// The longest wait is for a controller to leave bus-off and then for every node's reports.
constexpr int TIMEOUT = 1000000;
// Enough for a controller to end its error frame and to see an idle bus.
constexpr int JOINING_CLOCKS = 32 * 8;
constexpr unsigned EVERY_BUS = (1 << BUSES) - 1;

// `round` counts the times that the buses were left to empty.
struct Frame {
    uint64_t round, bus, identifier, data;
};

struct Arrays {
    const int16_t* sensors;
    const uint32_t *to_same, *to_opposite;
    const uint8_t* machines;
    uint8_t* drives;
    Frame* frames;
    uint64_t nodes, room;
};

struct Stuck {};

struct Yard {
    struct Context : VerilatedContext {
        Context() { threads(1); }
    } context;
    Vtop top{&context};
    Arrays arrays;
    uint64_t heard = 0, round = 0;
    unsigned live = 0;
    int waited = 0;

    explicit Yard(const Arrays& given) : arrays(given) { top.eval(); }

    // A clock at which the fixture takes in its wide inputs.
    void load() {
        top.load = 1;
        clock();
        top.load = 0;
    }

    void clock() {
        if (++waited > TIMEOUT) throw Stuck{};
        cycle(top);
        for (unsigned bus = 0; top.heard >> bus; ++bus) {
            if (!(top.heard >> bus & 1)) continue;
            if (heard == arrays.room) throw Stuck{};
            const auto* words = &top.reports[3 * bus];
            arrays.frames[heard++] = {round, bus, words[2], words[0] | uint64_t{words[1]} << 32};
        }
    }

    void drain() {
        while (top.restless || top.busy & live) clock();
        ++round;
        waited = 0;
    }

    void connect(unsigned dead) {
        const unsigned before = live;
        live = EVERY_BUS & ~dead;
        if (live == before) return;
        top.dead = dead;
        load();
        // Twice, because a controller may join only in a pause between the frames held back.
        for (int times = 0; times < 2 && live & ~before; ++times) {
            for (int n = 0; n < JOINING_CLOCKS; ++n) clock();
            while (top.restless || top.busy & live) clock();
        }
        drain();
    }

    // Each bus takes its own commands in order, and the buses work side by side.
    void deliver(const Frame* commands, uint64_t count) {
        uint64_t next[BUSES] = {};
        for (;;) {
            unsigned sending = 0;
            for (unsigned bus = 0; bus < BUSES; ++bus) {
                while (next[bus] < count && commands[next[bus]].bus != bus) ++next[bus];
                if (next[bus] == count || !(live >> bus & 1)) continue;
                const Frame& frame = commands[next[bus]++];
                top.commands[3 * bus] = frame.data;
                top.commands[3 * bus + 1] = frame.data >> 32;
                top.commands[3 * bus + 2] = frame.identifier;
                sending |= 1 << bus;
            }
            if (!sending) return;
            top.send = sending;
            load();
            while (top.send) {
                top.send &= ~top.sent;
                clock();
            }
            drain();
        }
    }

    void tick(int number) {
        const uint64_t first = number * arrays.nodes;
        const auto before = top.motors;
        for (uint64_t node = 0; node < arrays.nodes; ++node) {
            top.to_same[node] = arrays.to_same[first + node];
            top.to_opposite[node] = arrays.to_opposite[first + node];
            top.machines[node] = 0;
            for (int n = 0; n < NODE_POINTS; ++n)
                top.machines[node] |= (arrays.machines[(first + node) * NODE_POINTS + n] & 7) << 4 * n;
        }
        const int16_t* pair = arrays.sensors + 2 * number * TICK_SAMPLES;
        for (int n = 1; n <= TICK_SAMPLES; ++n, pair += 2) {
            top.first = pair[0] & SENSOR_MASK;
            top.second = pair[1] & SENSOR_MASK;
            top.offer = 1;
            n == TICK_SAMPLES ? load() : clock();
            top.offer = 0;
            while (top.offered) clock();
        }
        while (!top.ready) clock();
        drain();
        // A motor runs for as long as its pin keeps changing.
        for (uint64_t node = 0; node < arrays.nodes; ++node)
            for (int n = 0; n < NODE_POINTS; ++n)
                arrays.drives[(first + node) * NODE_POINTS + n] =
                    (top.motors[node] ^ before[node]) >> 2 * n & 3;
    }
};

}  // namespace

EXPORT Yard* yard_open(const Arrays* arrays) { return new Yard(*arrays); }

// Returns the number of frames heard, or -1 if the gateware hangs or its frames do not end.
EXPORT int64_t yard_step(Yard* yard, const Frame* commands, uint64_t count, uint64_t dead,
                         uint64_t upset) {
    Verilated::threadContextp(&yard->context);
    yard->heard = 0;
    yard->top.upset = upset;
    try {
        yard->connect(dead);
        yard->deliver(commands, count);
        for (int number = 0; number < STEP_TICKS; ++number) yard->tick(number);
    } catch (Stuck) {
        return -1;
    }
    return yard->heard;
}

EXPORT void yard_close(Yard* yard) {
    Verilated::threadContextp(&yard->context);
    delete yard;
}
