# An ImmersionRC RF Power Meter v2, which answers a query.
sensor:
  driver: line
  port: /dev/ttyACM1
  baud: 9600
  settle_s: 0.2
  setup: ["F6\n", "F6\n"]  # the calibration for 2400 MHz; other programs send it twice too
  query: "D\n"             # average power; E is the peak
  interval_s: 0.5
gnss: {port: /dev/ttyACM0, baud: 9600}
