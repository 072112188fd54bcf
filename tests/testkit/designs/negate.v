// Gives the negative of each sample. `fault` is 1 for a wrong item, 2 for a hang and 3 for an X.
`include "width.vh"
module Negate #(parameter OFFSET = 0) (
    input CLK, input RST_N, input [1:0] Fault,
    input [`WIDTH-1:0] In_Data, input In_Valid, output In_Ready,
    output reg [`WIDTH-1:0] Out_Data, output reg Out_Valid, input Out_Ready
);
  wire odd_one = In_Data == 7;
  assign In_Ready = (!Out_Valid || Out_Ready) && !(Fault == 2 && odd_one);
  always @(posedge CLK)
    if (!RST_N) Out_Valid <= 0;
    else if (In_Valid && In_Ready) begin
      Out_Valid <= 1;
      Out_Data <= #1 Fault == 3 && odd_one ? 'bx : OFFSET - In_Data + (Fault == 1 && odd_one);
    end else if (Out_Ready) Out_Valid <= 0;
endmodule
