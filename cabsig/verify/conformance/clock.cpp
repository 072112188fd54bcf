// Clocks the bench under Verilator until it finishes.

#include "Vtop.h"
#include "verilated.h"

int main(int count, char** arguments) {
    VerilatedContext context;
    context.threads(1);
    context.commandArgs(count, arguments);
    Vtop bench{&context};
    while (!context.gotFinish()) {
        bench.eval();
        bench.clk = !bench.clk;
    }
}
