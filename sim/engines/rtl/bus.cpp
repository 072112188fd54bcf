// Clocks reports through the reporter and two CAN controllers. bus.py loads this with ctypes.

#include <cstdint>

#include "cycle.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

// A report's frames take under 5,000 clocks.
constexpr int TIMEOUT = 100000;

struct Frame {
    uint64_t report, identifier, data;
};

struct Bus {
    struct Context : VerilatedContext {
        Context() { threads(1); }
    } context;
    Vtop top{&context};
    uint64_t reports = 0;

    Bus() { top.eval(); }
};

}  // namespace

EXPORT Bus* bus_open() { return new Bus; }

// Returns the number of frames heard, or -1 if they do not end.
EXPORT int64_t bus_run(Bus* bus, const uint64_t* reports, uint64_t count, uint64_t carrier,
                       Frame* frames, uint64_t room) {
    Verilated::threadContextp(&bus->context);
    Vtop& top = bus->top;
    uint64_t heard = 0;
    top.carrier = carrier;
    for (uint64_t n = 0; n < count; ++n, ++bus->reports) {
        top.report = reports[n];
        top.reported = 1;
        cycle(top);
        top.reported = 0;
        for (int clocks = 0; top.busy; ++clocks) {
            cycle(top);
            if (clocks == TIMEOUT || (top.heard && heard == room)) return -1;
            if (top.heard) frames[heard++] = {bus->reports, top.identifier, top.data};
        }
    }
    return heard;
}

EXPORT void bus_close(Bus* bus) {
    Verilated::threadContextp(&bus->context);
    delete bus;
}
