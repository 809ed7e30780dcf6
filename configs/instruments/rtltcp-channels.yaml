# Three beacons, each on its own frequency, measured in one capture. The sweep, tinysa and
# rfexplorer drivers take their channels in the same way.
sensor:
  driver: rtltcp
  bandwidth_hz: 125000
  # For other widths, or without a list:
  # channels:
  #   - {id: north, frequency_hz: 868100000}
  #   - {id: wide, frequency_hz: 869525000, bandwidth_hz: 250000}
transmitters:
  list:
    - {id: north, lat: 47.3790, lon: 8.5400, height_m: 12, frequency_hz: 868100000}
    - {id: east, lat: 47.3770, lon: 8.5430, height_m: 8, frequency_hz: 868300000}
    - {id: south, lat: 47.3750, lon: 8.5400, height_m: 15, frequency_hz: 868500000}
gnss: {port: /dev/ttyACM0, baud: 9600}
