# A Quectel or SIMCom module: the RSRP of each LTE and NR cell that it hears. cgmap only asks.
# Use an AT port that ModemManager and the dialler leave alone.
sensor:
  driver: modem
  port: /dev/ttyUSB3
  interval_s: 0.5
  noise_floor_dbm: -140  # the lowest that an LTE module reports
transmitters:
  list:                  # cells that are heard but not listed are mapped too
    - {id: 203@2300, lat: 47.3770, lon: 8.5400, height_m: 30, antenna: {azimuth_deg: 120}}
gnss: {port: /dev/ttyACM0, baud: 9600}
