# An RF Explorer. Choose its module on the instrument, if it has two.
sensor:
  driver: rfexplorer
  port: /dev/ttyUSB0
  baud: 500000             # or 2400, as set in its menu
  frequency_hz: 433920000  # by default the transmitter's
  latency_s: 0.15          # half of a sweep
  noise_floor_dbm: -105
gnss: {port: /dev/ttyACM0, baud: 9600}
