// A combinational 2oo2 voter.
module voter (
    input  logic [24:0] lanes__0, lanes__1,
    input  logic [1:0]  heard,
    output logic [24:0] o,
    output logic [1:0]  agreeing
);
  wire agree = &heard && lanes__0 == lanes__1;
  assign o = agree ? lanes__0 : '0;
  assign agreeing = {2{agree}};
endmodule
