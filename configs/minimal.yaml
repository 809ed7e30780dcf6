# The least that `cgmap run` needs. The area is 500 m square around the first fix, the transmitter's
# position is estimated, and the survey goes into survey.db beside this file.
sensor: {port: /dev/ttyUSB0, baud: 115200} # one dBm number per line
gnss: {port: /dev/ttyACM0, baud: 9600}     # NMEA
