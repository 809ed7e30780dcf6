# The settings of cgmap.service. Examples and the manual are in /usr/share/doc/cgmap.
#
#   sudo -u cgmap cgmap doctor --config /etc/cgmap/cgmap.yaml
#   sudo systemctl enable --now cgmap

# A stored survey keeps its area, so each site needs a name of its own.
survey: default

# Without a transmitter its position is estimated, and the area is a square around the first fix.
# transmitter: {lat: 47.00135, lon: 8.00197, height_m: 9, frequency_hz: 2.6e9}
# buildings: {file: buildings.geojson}

# Names under /dev/serial/by-id stay the same when a device is plugged in again.
sensor: {driver: line, port: /dev/ttyUSB0, baud: 115200}
gnss: {driver: nmea, port: /dev/ttyACM0, baud: 9600}

# The service can write nowhere else.
storage: {path: /var/lib/cgmap/survey.db}

# mqtt: {broker: "tcp://127.0.0.1:1883"}
# web: {listen: "127.0.0.1:8080"}
