// Feeds cabsig_receiver the samples in samples.hex, stalling both streams at random, and prints
// each report. Define SETTINGS, and the widths SETTINGS_BITS, REPORT_BITS and LANES.
module receiver_bench;
  reg clk = 0, rst = 1, i_valid = 0, o_ready = 0, ended = 0;
  reg [15:0] sample = 0, next;
  wire [`SETTINGS_BITS-1:0] settings = `SETTINGS;
  wire [`REPORT_BITS-1:0] report;
  wire i_ready, o_valid;
  integer file, seed = 1, taken = 0, given = 0, idle = 0;

  cabsig_receiver receiver (
      .clk(clk), .rst(rst), .settings(settings), .upset({`LANES{1'b0}}),
      .i__payload(sample), .i__valid(i_valid), .i__ready(i_ready),
      .o__payload(report), .o__valid(o_valid), .o__ready(o_ready));

  initial file = $fopen("samples.hex", "r");
  always #1 clk = !clk;

  always @(posedge clk) begin
    rst <= 0;
    if (!rst) begin
      idle <= idle + 1;
      o_ready <= $random(seed) % 4 != 0;
      if (i_valid && i_ready) begin
        taken <= taken + 1;
        idle <= 0;
      end
      if (!i_valid || i_ready) begin
        i_valid <= 0;
        if (!ended && $random(seed) % 16 != 0) begin
          if ($fscanf(file, "%h", next) == 1) {i_valid, sample} <= {1'b1, next};
          else ended <= 1;
        end
      end
      if (o_valid && o_ready) begin
        $display("%h", report);
        given <= given + 1;
      end

      if (^{i_ready, o_valid} === 1'bx) $display("unknown handshake after %0d samples", taken);
      if (idle == 2000) $display("hung after %0d samples", taken);
      if (^{i_ready, o_valid} === 1'bx || idle == 2000 || ended && given == taken / 64) $finish(0);
    end
  end
endmodule
