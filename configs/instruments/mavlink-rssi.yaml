# A telemetry link's own level, read at the ground station along with the vehicle's position.
gnss:
  driver: mavlink
  port: /dev/ttyUSB0  # the radio; or udp://127.0.0.1:14550, fed by a MAVLink router
  baud: 57600
sensor:
  driver: mavlink-rssi  # without a port, it listens to the link above
  rssi: remote          # what the vehicle receives; local is what this end does
  # radio: mlrs         # needed unless it is a SiK
