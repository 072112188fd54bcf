-- Unlike ours, it keeps a copy of the byte, and so takes it before the start bit.
library ieee;
use ieee.std_logic_1164.all;

entity uart_tx is
  port (
    clk, reset, i_valid : in  std_logic;
    i_payload           : in  std_logic_vector(7 downto 0);
    i_ready, tx         : out std_logic
  );
end;

architecture rtl of uart_tx is
  signal frame : std_logic_vector(8 downto 0);
  signal left  : natural range 0 to 120;
begin
  tx      <= frame(0);
  i_ready <= '1' when left = 0 else '0';

  process (clk) begin
    if rising_edge(clk) then
      if reset then
        frame <= (others => '1');
        left  <= 0;
      elsif left > 0 then
        left <= left - 1;
        if left mod 12 = 1 then
          frame <= '1' & frame(8 downto 1);
        end if;
      elsif i_valid then
        frame <= i_payload & '0';
        left  <= 120;
      end if;
    end if;
  end process;
end;
