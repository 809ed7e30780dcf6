# An Arduino that prints a counter and the voltage of an AD8318 log detector: "17<tab>1.524 V".
# A meter that prints one dBm number per line needs only port and baud.
sensor:
  driver: line
  port: /dev/ttyUSB0
  baud: 9600
  settle_s: 2            # an Uno restarts when its port is opened
  field: 2
  unit: raw              # dBm = slope × number + offset
  slope: -40             # -25 mV per dB; measure both at your frequency
  offset: 20
  clipped_above_dbm: -5  # the detector's linear range
  noise_floor_dbm: -60
gnss: {port: /dev/ttyACM0, baud: 9600}
