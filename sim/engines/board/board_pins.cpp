// Runs a board by three pins, with standard input and output as the two wires of its serial port.
// Arguments: the clock in hertz, and the clocks in a bit. It ends when its input does.

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdint>
#include <cstdlib>

#include "Vtop.h"
#include "verilated.h"

namespace {

constexpr int kBitsPerByte = 10;  // With the start and stop bits.
constexpr int kBytesPerTurn = 64;

// Reads each bit at its middle, timed from the falling edge of the start bit.
class Listener {
 public:
  explicit Listener(int clocks_per_bit) : clocks_per_bit_(clocks_per_bit) {}

  // True when `byte` is complete.
  bool clock(bool line) {
    if (bits_left_ == 0) {
      if (!line) bits_left_ = kBitsPerByte, wait_ = clocks_per_bit_ / 2;
      return false;
    }
    if (--wait_ > 0) return false;
    wait_ = clocks_per_bit_;
    if (--bits_left_ == 0) return line;
    byte = byte >> 1 | line << 7;
    return false;
  }

  uint8_t byte = 0;

 private:
  const int clocks_per_bit_;
  int bits_left_ = 0;
  int wait_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  using Clock = std::chrono::steady_clock;
  const int clocks_per_bit = std::atoi(argv[2]);
  const std::chrono::duration<double> byte_time(kBitsPerByte * clocks_per_bit / std::atof(argv[1]));
  fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
  fcntl(STDOUT_FILENO, F_SETFL, O_NONBLOCK);

  VerilatedContext context;
  Vtop board(&context);
  Listener listener(clocks_per_bit);
  board.rx = 1;
  board.eval();

  auto due = Clock::now();
  for (;;) {
    uint8_t in[kBytesPerTurn], out[2 * kBytesPerTurn];
    const ssize_t received = read(STDIN_FILENO, in, sizeof in);
    if (received == 0 || (received < 0 && errno != EAGAIN && errno != EINTR)) return 0;

    const bool idle = received < 0;
    const int bytes = idle ? kBytesPerTurn : received;
    int heard = 0;
    for (int index = 0; index < bytes; ++index) {
      const int levels = idle ? -1 : in[index] << 1 | 1 << (kBitsPerByte - 1);
      for (int bit = 0; bit < kBitsPerByte; ++bit) {
        for (int tick = 0; tick < clocks_per_bit; ++tick) {
          board.rx = levels >> bit & 1;
          board.clk = 0;
          board.eval();
          board.clk = 1;
          board.eval();
          if (listener.clock(board.tx)) out[heard++] = listener.byte;
        }
      }
    }
    // As with a real bridge, what nobody reads is lost once the buffer is full.
    if (heard > 0) write(STDOUT_FILENO, out, heard);

    // Left to itself the board runs no faster than real time.
    const auto now = Clock::now();
    due = idle ? due + std::chrono::duration_cast<Clock::duration>(bytes * byte_time) : now;
    if (due < now - std::chrono::seconds(1)) due = now;
    const int early = std::chrono::duration_cast<std::chrono::milliseconds>(due - now).count();
    pollfd input{STDIN_FILENO, POLLIN, 0};
    if (early > 0) poll(&input, 1, early);
  }
}
