// As negate.v, with the port names of AXI4-Stream.
module Negate #(parameter int OFFSET = 0) (
    input logic aclk, input logic aresetn, input logic [1:0] fault,
    input logic [15:0] in_tdata, input logic in_tvalid, output logic in_tready,
    output logic [15:0] out_tdata, output logic out_tvalid, input logic out_tready
);
  wire odd_one = in_tdata == 7;
  assign in_tready = (!out_tvalid || out_tready) && !(fault == 2 && odd_one);
  always_ff @(posedge aclk or negedge aresetn)
    if (!aresetn) out_tvalid <= '0;
    else if (in_tvalid && in_tready) begin
      out_tvalid <= '1;
      out_tdata <= fault == 3 && odd_one ? 'x : OFFSET - in_tdata + (fault == 1 && odd_one);
    end else if (out_tready) out_tvalid <= '0;
endmodule
