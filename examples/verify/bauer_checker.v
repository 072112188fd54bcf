// An ALS-EN Bauer checker, written from the table of the code's sixteen words.
// It gives {SG, KK, 1} a clock after two valid words, and otherwise zero.
//
//     cabsig verify bauer-checker bauer_checker.v --top bauer_checker

module bauer_checker (
    input  wire       clk,
    input  wire [7:0] kk,
    input  wire [7:0] sg,
    output reg  [8:0] o
);
  function is_word(input [7:0] word);
    case (word)
      8'h01, 8'h1F, 8'h2C, 8'h32, 8'h4A, 8'h54, 8'h67, 8'h79,
      8'h86, 8'h98, 8'hAB, 8'hB5, 8'hCD, 8'hD3, 8'hE0, 8'hFE: is_word = 1'b1;
      default: is_word = 1'b0;
    endcase
  endfunction

  always @(posedge clk)
    o <= is_word(kk) && is_word(sg) ? {sg[7:4], kk[7:4], 1'b1} : 9'd0;
endmodule
