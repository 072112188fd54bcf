// One clock of a fixture, for the harnesses.

#include "Vtop.h"
#include "verilated.h"

// Verilator's public step takes locks and drains queues that a synthesisable design never uses,
// which was measured at a third of the run. The function inside it is called if it is found.
template <typename Top>
auto step(Top& top, int) -> decltype(Vtop___024root___eval(top.rootp)) {
    Vtop___024root___eval(top.rootp);
}

template <typename Top>
void step(Top& top, long) {
    top.eval_step();
}

inline void cycle(Vtop& top) {
    top.clk = 1;
    step(top, 0);
    top.clk = 0;
    step(top, 0);
}
