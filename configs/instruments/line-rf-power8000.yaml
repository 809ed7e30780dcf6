# An RF-Power8000, 3000 or 500, whose records are like $-25.0dBm35.5mVpp$.
sensor:
  driver: line
  port: /dev/ttyUSB0
  baud: 9600
  setup: ["$2400+00.0#"]  # MHz and offset
  terminator: "$"
  pattern: '^(.*)dBm.*Vpp'
  clipped_above_dbm: -5
  noise_floor_dbm: -55
gnss: {port: /dev/ttyACM0, baud: 9600}
