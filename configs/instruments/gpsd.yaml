# A receiver that is shared through gpsd.
gnss:
  driver: gpsd
  port: tcp://127.0.0.1:2947
  receiver: /dev/ttyACM0  # needed only if gpsd has several
  latency_s: 0.2
sensor: {port: /dev/ttyUSB0, baud: 115200}
