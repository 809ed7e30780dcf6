# A "V5" USB meter, whose records are like -58600000u and have no newline. The colour-display meter
# for 100 kHz to 10 GHz has the same records at 9600 baud, and needs no setup.
sensor:
  driver: line
  port: /dev/ttyACM1
  baud: 460800
  setup: ["A2400+00.0\r\n", "K08\r\n"]  # MHz and offset (never leave the offset out); sample period
  terminator: umw
  pattern: '([+-]\d{3})\d{5}$'
  slope: 0.1
  latency_s: 0.15            # it samples a block first, and then sends it
  invalid_below_dbm: -99.85  # it shows -99.9 after a bad command
  clipped_above_dbm: -5
  noise_floor_dbm: -50
gnss: {port: /dev/ttyACM0, baud: 9600}
