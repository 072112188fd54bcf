package limits;
  localparam int FULL = 1023, COST = 32, STAGES = 40;
  typedef logic signed [15:0] sample_t;
  typedef struct packed {
    logic valid;
    sample_t sample;
  } stage_t;
endpackage
