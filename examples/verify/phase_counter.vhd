-- The ALS-EN phase counter. Each input item is one tick at 8 kHz, and holds the limited signal.
-- For each period of a reference at half the carrier frequency, it gives the lag of the signal's
-- first rising edge, in 256ths of a carrier period. With no edge it repeats the last lag.
--
--     cabsig verify phase-counter phase_counter.vhd --top phase_counter

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity phase_counter is
  port (
    clk, rst_n : in  std_logic;
    i_payload  : in  std_logic;
    i_valid    : in  std_logic;
    i_ready    : out std_logic;
    o_payload  : out unsigned(7 downto 0);
    o_valid    : out std_logic;
    o_ready    : in  std_logic;
    reference  : out std_logic;
    ending     : out std_logic  -- The next tick ends the reference's period.
  );
end entity;

architecture rtl of phase_counter is
  constant PERIOD : natural := 2 ** 21;
  constant STEP   : natural := 22856;  -- PERIOD * (174.38 Hz / 2) / 8000 Hz

  type state_t is (waiting, timing, counting, offering);
  signal state           : state_t;
  signal phase           : natural range 0 to PERIOD - 1;
  signal level, previous : std_logic;
  signal caught          : boolean;
begin
  i_ready   <= '1' when state = waiting else '0';
  o_valid   <= '1' when state = offering else '0';
  reference <= '1' when phase >= PERIOD / 2 else '0';
  ending    <= '1' when phase + STEP >= PERIOD else '0';

  process (clk, rst_n)
  begin
    if rst_n = '0' then
      state     <= waiting;
      phase     <= 0;
      previous  <= '0';
      caught    <= false;
      o_payload <= (others => '0');
    elsif rising_edge(clk) then
      case state is
        when waiting =>
          level <= i_payload;
          if i_valid = '1' then
            state <= timing;
          end if;
        when timing =>
          if level = '1' and previous = '0' and not caught then
            o_payload <= to_unsigned(phase, 21)(19 downto 12);
            caught    <= true;
          end if;
          previous <= level;
          state    <= counting;
        when counting =>
          phase <= (phase + STEP) mod PERIOD;
          state <= waiting;
          if ending = '1' then
            caught <= false;
            state  <= offering;
          end if;
        when offering =>
          if o_ready = '1' then
            state <= waiting;
          end if;
      end case;
    end if;
  end process;
end architecture;
