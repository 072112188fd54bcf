// Feeds the receiver under Icarus Verilog, printing each report and then the count of clocks.
module bench;
  parameter SAMPLES = 1, REPORTS = 1, SETTINGS = 0;
  // Far more than a working receiver needs.
  localparam MOST_CLOCKS = 100 * SAMPLES;

  reg [15:0] samples[0:SAMPLES-1];
  reg clk = 0;
  integer clocks = 0, taken = 0, given = 0;
  wire ready, valid;

  receiver dut (
      .clk(clk), .rst(1'b0), .settings(SETTINGS[`SETTINGS_BITS-1:0]), .upset({`LANES{1'b0}}),
      .i__payload(taken < SAMPLES ? samples[taken] : 16'd0), .i__valid(taken < SAMPLES),
      .i__ready(ready), .o__valid(valid), .o__ready(1'b1)
  );

  initial begin
    $readmemh("samples.hex", samples);
    #1 while (given < REPORTS && clocks < MOST_CLOCKS && !$test$plusargs("idle")) begin
      #1 clk = 1;
      #1 clk = 0;
    end
    $display("clocks %0d", clocks);
    $finish;
  end

  always @(posedge clk) begin
    clocks <= clocks + 1;
    if (ready && taken < SAMPLES) taken <= taken + 1;
    if (valid) begin
      $display("report %0d", dut.o__payload);
      given <= given + 1;
    end
  end
endmodule
