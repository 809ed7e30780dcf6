# A receiver that prints who sent each packet and how strong it was: "gw-3,-81.5".
sensor:
  driver: line
  port: /dev/ttyUSB0
  id_field: 1
  field: 2
  # For lines such as "from=gw-3 rssi=-81", in place of the two fields:
  # pattern: 'from=(?P<id>\S+) rssi=(\S+)'
  # For a scanner that lists all that it hears, and then prints this line:
  # scan_end: END
gnss: {port: /dev/ttyACM0, baud: 9600}
