// Shows each sample's low nine bits as an ALS-EN message, so that a test can say what is shown when.
// FAULT gives it one from its hundredth sample: 1 X, 2 never ready, 3 $finish, 4 a loop, 5 X on ready.
module echo #(
    parameter FAULT = 0
) (
    input Clock,
    input RST_N,
    input [15:0] adc,
    input sample_valid,
    input spare,
    output sample_ready,
    output alsen_valid,
    output [7:0] numbers
);
  reg [8:0] held;
  reg [31:0] taken;
  reg [1:0] busy;
  wire broken = taken >= 100;
  assign sample_ready = FAULT == 5 && broken ? 1'bx : busy == 0 && !(FAULT == 2 && broken);
  assign alsen_valid = FAULT == 1 && broken ? 1'bx : held[8];
  assign numbers = held[8] ? held[7:0] : 8'bx;

  always @(posedge Clock) begin
    if (busy != 0) busy <= busy - 1;
    if (!RST_N) {held, taken, busy} <= 0;
    else if (sample_valid && sample_ready) begin
      held <= adc[8:0] ^ {9{adc[15] ^ spare}};
      taken <= taken + 1;
      busy <= adc[1:0];
    end
    if (FAULT == 3 && broken) begin
      $display("overflow in {echo}");
      $finish;
    end
    while (FAULT == 4 && broken) held = held;
  end
endmodule
