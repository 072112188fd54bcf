-- echo.v in VHDL, with its first three faults.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity echo is
  generic (FAULT : natural := 0);
  port (
    Clock, RST_N : in std_logic;
    adc : in signed(15 downto 0);
    sample_valid, spare : in std_logic;
    sample_ready, alsen_valid : out std_logic;
    numbers : out unsigned(7 downto 0));
end entity;

architecture rtl of echo is
  signal held : std_logic_vector(8 downto 0);
  signal taken, busy : natural;
  signal late_clock : std_logic;
begin
  late_clock <= Clock;
  sample_ready <= '1' when busy = 0 and not (FAULT = 2 and taken >= 100) else '0';
  alsen_valid <= 'U' when FAULT = 1 and taken >= 100 else held(8);
  numbers <= unsigned(held(7 downto 0)) when held(8) = '1' else (others => 'X');

  process (late_clock) begin
    if rising_edge(late_clock) then
      if busy /= 0 then busy <= busy - 1; end if;
      if RST_N = '0' then
        held <= (others => '0');
      elsif sample_valid = '1' and sample_ready = '1' then
        held <= std_logic_vector(adc(8 downto 0)) xor (adc(15) xor spare);
        taken <= taken + 1;
        busy <= to_integer(unsigned(adc(1 downto 0)));
      end if;
      assert not (FAULT = 3 and taken >= 100) report "overflow in {echo}" severity failure;
    end if;
  end process;
end architecture;
