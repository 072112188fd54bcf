-- A 2oo3 voter in VHDL-2008, with two stages of registers.
library ieee;
use ieee.std_logic_1164.all;

entity Voter is
  generic (WIDTH : positive := 25);
  port (
    CLK, RST                  : in  std_ulogic;
    LANES_0, LANES_1, LANES_2 : in  std_ulogic_vector(WIDTH - 1 downto 0);
    HEARD                     : in  std_ulogic_vector(2 downto 0);
    O                         : out std_ulogic_vector(WIDTH - 1 downto 0);
    AGREEING                  : out std_ulogic_vector(2 downto 0)
  );
end;

architecture rtl of Voter is
  signal a, b       : std_ulogic_vector(O'range);
  signal ab, ac, bc : std_ulogic;
begin
  process (CLK) begin
    if rising_edge(CLK) then
      a  <= LANES_0;
      b  <= LANES_1;
      ab <= HEARD(0) and HEARD(1) and not (or (LANES_0 xor LANES_1));
      ac <= HEARD(0) and HEARD(2) and not (or (LANES_0 xor LANES_2));
      bc <= HEARD(1) and HEARD(2) and not (or (LANES_1 xor LANES_2));
      O  <= a when ab or ac else b when bc else (others => '0');
      AGREEING <= (ac or bc) & (ab or bc) & (ab or ac);
      if RST then
        O <= (others => '0');
      end if;
    end if;
  end process;
end;
