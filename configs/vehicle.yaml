# A drive test with every main section. docs/settings.md lists all the keys.
# Paths are relative to this file.

device: van-1   # each rig in a survey needs its own name; default: the host name
survey: campus  # one database holds several surveys; default: "default"

transmitter:
  lat: 36.0030713
  lon: -78.9370607
  height_m: 24          # above ground
  frequency_hz: 3.69e9
  power_dbm: 30         # optional: EIRP in the measured bandwidth; adds gain_db to the outputs
  antenna:              # optional: leave it out for an omnidirectional antenna
    azimuth_deg: 216    # clockwise from north
    beamwidth_deg: 65
    downtilt_deg: 5

area:
  south: 36.00081822    # the south-west corner; leave both out to centre the area on the transmitter
  west: -78.93983354
  width_m: 500          # to the east
  length_m: 500         # to the north
  cell_m: 5             # at least ten wavelengths, or fading will not average out
  heights_m: [2]        # one layer at 5 m or below is a ground vehicle: GNSS altitude is ignored

# Buildings improve the map a great deal. GeoJSON, OSM XML, OSM PBF or Overpass JSON.
# buildings:
#   file: buildings.geojson
#   default_height_m: 12

# So do hills and woods, where there are any: see docs/ground.md.
# terrain:
#   file: ground.tif
# vegetation:
#   file: trees.geojson

sensor:
  driver: line          # one dBm number per line; docs/instruments.md has the others
  port: /dev/ttyUSB0    # a name under /dev/serial/by-id survives replugging
  baud: 115200
  noise_floor_dbm: -120   # optional: a reading at or below it is only an upper bound
  invalid_below_dbm: -140 # optional: a reading at or below it is a failed measurement

gnss:
  driver: nmea
  port: /dev/ttyACM0
  baud: 9600

storage:
  path: survey.db

mqtt:                   # optional
  broker: tcp://127.0.0.1:1883
  prefix: cgm

web:                    # optional
  listen: 127.0.0.1:8080
  # For a tablet on the vehicle's network, listen on 0.0.0.0:8080 and set a token:
  # token_file: web-token
