// Runs the instrumented gateware from snapshots, with faults. bench.py loads this with ctypes.
// It follows listener.cpp in one unit.

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

#include "Vtop.h"
#include "Vtop___024root.h"
#include "verilated.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

enum Kind : uint64_t { FRAME, VALVE, FAILED };
struct Event {
    uint64_t sample, kind, identifier, length, data;
};

// Strikes `clock` clocks after `sample` is first offered.
struct Fault {
    uint64_t sample, clock, slot, clear, toggle, lasting, address_slot, address;
};

constexpr uint64_t SNAPSHOT_SAMPLES = 256;

// A board has thousands of clocks for each sample, and here there are a few. So samples wait for
// the bus and for the design, but only out of savings, or a fault could hold up time for ever.
struct Savings {
    static constexpr uint64_t CLOCKS_A_SAMPLE = 12, MOST = 16384;
    uint64_t spent;

    void earn() { spent -= std::min(spent, CLOCKS_A_SAMPLE); }
    bool spend() { return spent < MOST && ++spent; }
};

// All that is outside the gateware and has a bearing on what happens next.
struct World {
    uint64_t sample, valve, failed;
    Savings for_bus, for_design;
    Listener listener;
};

struct Snapshot {
    World world;
    size_t events;
    std::vector<char> gateware;
};

class Bench {
  public:
    Bench(const int16_t* samples, uint64_t count, uint64_t settings, uint64_t clocks_a_bit)
        : samples(samples, samples + count), clocks_a_bit(clocks_a_bit), top(&context) {
        top.next_settings = settings;
        top.next_can_rx = 1;
        top.eval();
        while (world.sample < count) {
            if (world.sample % SNAPSHOT_SAMPLES == 0)
                snapshots.push_back({world, events.size(), {state(), state() + STATE_SIZE}});
            feed_sample();
        }
        clean = events;
    }

    // The model is taken apart in the thread's context, which may be another bench's.
    ~Bench() { Verilated::threadContextp(&context); }

    void start(const Fault* first, uint64_t count) {
        uint64_t sample = samples.size() - 1;
        pending.clear();
        for (const Fault* fault = first; fault != first + count; ++fault) {
            pending.push_back({*fault, 0});
            sample = std::min(sample, fault->sample);
        }
        const Snapshot& snapshot = snapshots[sample / SNAPSHOT_SAMPLES];
        world = snapshot.world;
        std::memcpy(state(), snapshot.gateware.data(), STATE_SIZE);
        events.assign(clean.begin(), clean.begin() + snapshot.events);
    }

    // Gives the sample up to which `events` are known: `until`, or the end if the run has rejoined.
    uint64_t run(uint64_t until, bool shortcut) {
        while (world.sample < std::min<uint64_t>(until, samples.size())) {
            feed_sample();
            if (shortcut && world.sample % SNAPSHOT_SAMPLES == 0) rejoin();
        }
        return world.sample;
    }

    std::vector<Event> events;

  private:
    static constexpr size_t STATE_SIZE = sizeof(Vtop___024root);
    struct Pending {
        Fault fault;
        uint64_t clocks;
    };

    char* state() { return reinterpret_cast<char*>(top.rootp); }

    // The masks are part of the state, so a run with a lasting fault never rejoins.
    void rejoin() {
        if (!pending.empty() || world.sample >= samples.size()) return;
        const Snapshot& snapshot = snapshots[world.sample / SNAPSHOT_SAMPLES];
        if (std::memcmp(&world, &snapshot.world, sizeof world)) return;
        if (std::memcmp(state(), snapshot.gateware.data(), STATE_SIZE)) return;
        events.insert(events.end(), clean.begin() + snapshot.events, clean.end());
        world.sample = samples.size();
    }

    // A sample that the design will not take is lost, as it would be from a converter.
    void feed_sample() {
        world.for_bus.earn();
        world.for_design.earn();
        top.next_valid = 0;
        while (world.listener.busy() && world.for_bus.spend()) clock();
        top.next_valid = 1;
        top.next_sample = samples[world.sample];
        do clock();
        while (!top.taking && world.for_design.spend());
        ++world.sample;
    }

    void clock() {
        if (pending.empty()) edge();
        else edge_with_faults();

        Listener& node = world.listener;
        if (node.clock(top.can_tx && !node.dominant, clocks_a_bit))
            events.push_back({world.sample, FRAME, node.identifier, node.length, node.data});
        top.next_can_rx = top.can_tx && !node.dominant;
        note(VALVE, world.valve, top.valve);
        if (top.giving) note(FAILED, world.failed, top.failed);
    }

    void note(Kind kind, uint64_t& level, uint64_t now) {
        if (now != level) events.push_back({world.sample, kind, 0, 0, level = now});
    }

    void edge_with_faults() {
        const auto struck = [](const Pending& p) { return p.clocks > p.fault.clock; };
        for (Pending& p : pending) {
            p.clocks += world.sample >= p.fault.sample;
            if (struck(p)) set_masks(p.fault, ~uint64_t{0});
        }
        edge();
        for (const Pending& p : pending)
            if (struck(p) && !p.fault.lasting) set_masks(p.fault, 0);
        pending.erase(std::remove_if(pending.begin(), pending.end(), struck), pending.end());
    }

    void set_masks(const Fault& fault, uint64_t on) {
        auto& toggle = top.rootp->fixture__DOT__fault_toggle;
        top.rootp->fixture__DOT__fault_clear[fault.slot] = fault.clear & on;
        toggle[fault.slot] = fault.toggle & on;
        if (fault.address) toggle[fault.address_slot] = fault.address & on;
    }

    // Verilator's public step takes locks and drains queues that this design never uses.
    void edge() {
        top.clk = 0;
        Vtop___024root___eval(top.rootp);
        top.clk = 1;
        Vtop___024root___eval(top.rootp);
    }

    const std::vector<int16_t> samples;
    const uint64_t clocks_a_bit;
    struct Context : VerilatedContext {
        Context() { threads(1); }
    } context;
    Vtop top;
    World world{};
    std::vector<Pending> pending;
    std::vector<Snapshot> snapshots;
    std::vector<Event> clean;
};

}  // namespace

EXPORT void* bench_open(const int16_t* samples, uint64_t count, uint64_t settings, uint64_t bit) {
    return new Bench(samples, count, settings, bit);
}

EXPORT void bench_close(void* bench) { delete static_cast<Bench*>(bench); }

EXPORT void bench_start(void* bench, const void* faults, uint64_t count) {
    static_cast<Bench*>(bench)->start(static_cast<const Fault*>(faults), count);
}

EXPORT uint64_t bench_run(void* bench, uint64_t until, uint64_t shortcut) {
    return static_cast<Bench*>(bench)->run(until, shortcut);
}

EXPORT const void* bench_events(void* bench, uint64_t* size) {
    const auto& events = static_cast<Bench*>(bench)->events;
    *size = events.size() * sizeof(Event);
    return events.data();
}
