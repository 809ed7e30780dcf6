# A GNSS receiver that sends NMEA 0183.
gnss:
  driver: nmea
  port: /dev/ttyACM0  # better a name in /dev/serial/by-id; or tcp://HOST:10110, or udp://0.0.0.0:10110
  baud: 9600
  latency_s: 0.1      # from the fix to its first position sentence
sensor: {port: /dev/ttyUSB0, baud: 115200}
