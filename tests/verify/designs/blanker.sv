// In another house's style: capitals, a package, a synchronised low reset, and a long pipeline.
`timescale 1ns / 100ps
`default_nettype none
module Blanker
  import limits::*;
(
    input  wire     CLK,
    input  wire     RST_N,
    input  wire sample_t S_TDATA,
    input  wire     I__VALID,
    output logic    I__READY,
    output sample_t O__PAYLOAD,
    output logic    O__VALID,
    input  wire     O__READY
);
  logic [1:0] awake;
  always_ff @(posedge CLK or negedge RST_N)
    if (!RST_N) awake <= '0;
    else awake <= {awake[0], 1'b1};

  stage_t pipe[STAGES];
  int credit;
  wire loud = S_TDATA > 1023 || S_TDATA < -1024;
  wire blank = loud && credit >= COST;

  assign {O__VALID, O__PAYLOAD} = pipe[STAGES-1];
  assign I__READY = O__READY || !O__VALID;

  always_ff @(posedge CLK or negedge awake[1])
    if (!awake[1]) begin
      credit <= FULL;
      foreach (pipe[n]) pipe[n].valid <= 1'b0;
    end else if (I__READY) begin
      for (int n = 1; n < STAGES; n++) pipe[n] <= pipe[n-1];
      pipe[0] <= '{I__VALID, blank ? '0 : S_TDATA};
      if (I__VALID)
        if (blank) credit <= credit - COST;
        else if (loud) credit <= -256;
        else if (credit < FULL) credit <= credit + 1;
    end
endmodule
