// A small ALSN receiver, to try `cabsig verify` on. It is not fit for a train.
//
//     cabsig verify alsn-conformance small_receiver.v --top small_receiver
//
// It rectifies the current, slices it against one threshold, and counts the pulses between long
// gaps: one is red-yellow, two yellow, three green. Two equal counts in a row make a message.
//
// It reads every clean code, drops it in time, and refuses weak codes and four pulses. It fails:
//
//   ac_traction, dc_traction   It has no filter, so traction current fills every gap.
//   never_other_carrier        For the same reason, it reads a code on any carrier.
//   never_evenly_keyed         It times no pulse, so slow blinking is a red-yellow.
module small_receiver (
    input wire clk,
    input wire rst,
    input wire signed [15:0] sample,  // 8 kHz, 4 mA a step
    input wire sample_valid,
    output wire sample_ready,
    input wire [1:0] alsn_carrier,  // 0: 50 Hz, 1: 75 Hz, 2: 50 Hz under DC traction, 3: 25 Hz
    output reg [1:0] alsn_code  // 0: none, 1: red-yellow, 2: yellow, 3: green
);
  // A window of 20 ms holds a whole number of half periods of every carrier.
  localparam WINDOW_SAMPLES = 160;
  localparam LONG_GAP_WINDOWS = 18;  // 0.36 s ends a cycle.
  localparam TIMEOUT_WINDOWS = 200;  // A message is dropped 4 s after it was last confirmed.

  assign sample_ready = 1;

  // The envelope. A sine of 1 A rms sums to 160 * 0.9 / 0.004 = 36,000 over a window.
  wire [15:0] magnitude = sample < 0 ? -sample : sample;
  reg [23:0] threshold;
  always @* begin
    case (alsn_carrier)
      0: threshold = 30600;  // 0.85 A
      2: threshold = 50400;  // 1.4 A
      default: threshold = 36000;  // 1 A
    endcase
  end

  reg [23:0] sum;
  reg [7:0] place;
  reg tick, loud;  // At the end of each window: whether it was over the threshold.
  always @(posedge clk) begin
    tick <= 0;
    if (rst) begin
      {sum, place, loud} <= 0;
    end else if (sample_valid) begin
      sum <= sum + {8'd0, magnitude};
      place <= place + 1;
      if (place == WINDOW_SAMPLES - 1) begin
        {sum, place} <= 0;
        tick <= 1;
        loud <= sum > threshold;
      end
    end
  end

  // Pulses and gaps. Two quiet windows make a gap. It takes three loud ones to make a pulse, since
  // an impulse can touch two.
  reg [2:0] recent;
  reg in_pulse;
  reg [2:0] pulses, pulses_before;
  reg [7:0] gap, age;
  always @(posedge clk) begin
    if (rst) begin
      {recent, in_pulse, pulses, pulses_before, gap, age, alsn_code} <= 0;
    end else if (tick) begin
      recent <= {recent[1:0], loud};
      if (recent[1:0] == 2'b00) in_pulse <= 0;
      if (recent == 3'b111 && !in_pulse) begin
        in_pulse <= 1;
        if (pulses < 4) pulses <= pulses + 1;
      end

      if (in_pulse) gap <= 0;
      else if (gap < 255) gap <= gap + 1;

      if (age < TIMEOUT_WINDOWS) age <= age + 1;
      else alsn_code <= 0;

      if (gap == LONG_GAP_WINDOWS && !in_pulse) begin
        pulses <= 0;
        pulses_before <= pulses;
        if (pulses == pulses_before && pulses < 4) begin
          alsn_code <= pulses[1:0];
          age <= 0;
        end
      end
    end
  end
endmodule
