# A power sensor or meter that speaks SCPI, on a raw socket or a serial port.
sensor:
  driver: scpi
  port: tcp://192.0.2.10:5025
  frequency_hz: 2600000000  # for its calibration; by default the transmitter's
  setup: ["SENS:AVER:COUN 4", "SENS:AVER:STAT ON"]
  query: READ?
  noise_floor_dbm: -67
gnss: {port: /dev/ttyACM0, baud: 9600}
