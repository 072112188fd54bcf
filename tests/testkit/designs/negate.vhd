-- As negate.v, with a reset that is active high.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity Negate is
  generic (OFFSET : integer := 0);
  port (
    Clock, Reset : in std_logic;
    Fault : in unsigned(1 downto 0);
    In_Data : in signed(15 downto 0); In_Valid : in std_logic; In_Ready : out std_logic;
    Out_Data : out signed(15 downto 0); Out_Valid : out std_logic; Out_Ready : in std_logic);
end entity;

architecture rtl of Negate is
begin
  In_Ready <= '0' when Fault = 2 and In_Data = 7 else not Out_Valid or Out_Ready;
  process (Clock) begin
    if rising_edge(Clock) then
      if Reset then
        Out_Valid <= '0';
      elsif In_Valid and In_Ready then
        Out_Valid <= '1';
        Out_Data <= OFFSET - In_Data;
        if In_Data = 7 and Fault = 1 then Out_Data <= OFFSET + 1 - In_Data; end if;
        if In_Data = 7 and Fault = 3 then Out_Data <= (others => 'X'); end if;
      elsif Out_Ready then
        Out_Valid <= '0';
      end if;
    end if;
  end process;
end architecture;
