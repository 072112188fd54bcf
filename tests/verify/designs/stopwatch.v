// Has no ready on either side, and needs five clocks for an item.
`timescale 1ns / 1ps
module stopwatch (clock, clear, i_payload, i_valid, o_payload, o_valid);
  input clock, clear, i_valid;
  input [1:0] i_payload;
  output [9:0] o_payload;
  output o_valid;

  reg [3:0] busy;
  reg [6:0] ticks;
  reg on, blurred, ended, pulse;
  assign o_payload = {blurred, ticks, pulse, ended};
  assign o_valid = busy[3];

  always @(posedge clock) begin
    busy <= #1 {busy[2:0], i_valid};
    if (i_valid) {blurred, on} <= #1 i_payload;
    if (busy[0]) begin
      ticks <= #1 ended ? 7'd1 : ticks + (ticks != 127);
      pulse <= #1 pulse ^ ended;
    end
    if (busy[1]) ended <= #1 on != pulse;
    if (!clear) {busy, ticks, ended, pulse} <= #1 0;
  end
endmodule
