// Names that no prefix finds, no `ready`, and a CAN pin that repeats `level`.
module odd (
    input tick, input run, input [11:0] adc, input strobe, input level,
    output reg [11:0] result, output reg done, output CAN_TXD, input CAN_RXD
);
  assign CAN_TXD = level;
  always @(posedge tick) begin
    result <= adc;
    done <= run && strobe;
  end
endmodule
