// Clocks the receiver's fixture through blocks of samples. engine.py loads this with ctypes.

#include <algorithm>
#include <cstdint>
#include <random>
#include <vector>

#include "cycle.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

enum Outcome { DONE, HUNG, REPORT_NOT_DUE };

struct Options {
    uint64_t settings, report_samples, sample_ns, timeout, stalled, seed, traced;
};

// What the latest block gave. Rows are ports as they lie in memory, least significant byte first.
struct Results {
    uint64_t clocks, taken, given;
    const uint8_t* reports;
    uint64_t reports_size, report_row;
    const uint8_t* trace;  // Each row is a time in nanoseconds, then the probe bits.
    uint64_t trace_size, trace_row;
};

template <typename Port>
void append(std::vector<uint8_t>& rows, const Port& port) {
    const auto* bytes = reinterpret_cast<const uint8_t*>(&port);
    rows.insert(rows.end(), bytes, bytes + sizeof port);
}

// Stalls half of all clocks, and now and then for long enough to fill or drain every stage.
class Staller {
  public:
    Staller(uint64_t seed, uint64_t longest) : random(seed), longest(longest) {}

    bool goes() {
        if (burst) return --burst == 0;
        const uint64_t bits = random();
        if (bits % (4 * longest) == 0) burst = (bits >> 32) % longest;
        return bits >> 63;
    }

  private:
    std::mt19937_64 random;
    uint64_t longest, burst = 0;
};

struct SingleThreadContext : VerilatedContext {
    SingleThreadContext() { threads(1); }
};

struct Simulation {
    Options options;
    SingleThreadContext context;
    Vtop top{&context};
    Staller source{2 * options.seed, 256}, sink{2 * options.seed + 1, 4096};
    uint64_t clocks = 0, taken = 0, given = 0, now_ns = 0;
    std::vector<uint8_t> reports, trace;

    explicit Simulation(const Options& chosen) : options(chosen) {
        top.next_settings = options.settings;
        top.next_ready = 1;
        top.eval();
        cycle(top);
    }

    bool report_due() const { return taken >= (given + 1) * options.report_samples; }

    // At the top of the loop, the fixture's outputs say what the coming edge will transfer.
    Outcome run(const int16_t* samples, uint64_t count) {
        const uint64_t first = taken, end = taken + count;
        uint64_t last_transfer = clocks;
        while (taken < end || report_due()) {
            const bool taking = top.taking, giving = top.giving;
            taken += taking;
            if (options.traced) record(taking, giving);
            if (giving) {
                if (!report_due()) return REPORT_NOT_DUE;
                append(reports, top.report);
                ++given;
            }
            if (taking || giving) last_transfer = clocks;
            if (clocks - last_transfer > options.timeout) return HUNG;

            if (taking || !top.next_valid) {
                // A trace pauses after each sample and waits for each report, which keeps it in
                // step with the recording and makes it the same however the samples are cut.
                const bool paused = options.traced && (taking || report_due());
                top.next_valid = taken < end && !paused && (!options.stalled || source.goes());
                top.next_sample = top.next_valid ? samples[taken - first] : ~top.next_sample;
            }
            if (options.stalled) top.next_ready = sink.goes();
            cycle(top);
            ++clocks;
        }
        return DONE;
    }

    void record(bool taking, bool giving) {
        if (taking) now_ns = std::max(now_ns, (taken - 1) * options.sample_ns);
        if (top.any_transfer) {
            append(trace, now_ns);
            append(trace, top.probe_bits);
        }
        now_ns = giving ? std::max(now_ns, taken * options.sample_ns) : now_ns + 1;
    }
};

}  // namespace

EXPORT Simulation* simulation_open(const Options* options) { return new Simulation(*options); }

EXPORT int simulation_run(Simulation* s, const int16_t* samples, uint64_t count, Results* results) {
    Verilated::threadContextp(&s->context);
    s->reports.clear();
    s->trace.clear();
    const Outcome outcome = s->run(samples, count);
    *results = {s->clocks,         s->taken,          s->given,
                s->reports.data(), s->reports.size(), sizeof s->top.report,
                s->trace.data(),   s->trace.size(),   sizeof s->now_ns + sizeof s->top.probe_bits};
    return outcome;
}

// The settings reach the receiver's port with the next clock, as does the next sample.
EXPORT void simulation_retune(Simulation* s, uint64_t settings) { s->top.next_settings = settings; }

EXPORT void simulation_close(Simulation* s) {
    Verilated::threadContextp(&s->context);
    delete s;
}
