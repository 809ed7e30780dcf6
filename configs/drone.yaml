# A flight at three heights, on a small board, reporting over a mobile network with TLS.
# docs/settings.md lists all the keys.

device: drone-1
survey: field-trial

transmitter: {lat: 35.727451, lon: -78.695974, height_m: 10, frequency_hz: 3.5e9}

area:                     # centred on the transmitter
  width_m: 800
  length_m: 800
  cell_m: 10
  heights_m: [30, 50, 70] # above ground

measuring:
  layer_tolerance_m: 5    # a reading further than this from every layer is kept out of the cells
  # The ground is taken from the first steady fixes, so switch on before take-off, or give it here.
  # ground_altitude_m: 92

sensor:
  port: /dev/ttyUSB0
  baud: 115200
  latency_s: 0.02         # at 10 m/s, each 0.1 s that is not allowed for moves a reading by 1 m

gnss:
  port: /dev/ttyACM0
  baud: 115200
  latency_s: 0.08

estimator:
  cpu_share: 0.25         # of one core
  interval_s: 10          # fewer maps, for a metered link; measured cells still go out every second
  map_threshold_db: 1

planning:
  target_rmse_db: 4       # the status says when the expected error is down to this
  clearance_m: 10         # from buildings, for plans and suggestions
  # keep_out: keep-out.geojson

storage:
  path: /var/lib/cgmap/survey.db
  max_mb: 128             # at this size the oldest raw samples are given up, never cells

mqtt:
  broker: tls://broker.example.com:8883
  ca_file: ca.pem         # default: the system's authorities
  username: drone-1
  password_file: mqtt-password # or password_env: MQTT_PASSWORD
  # cert_file: drone-1.pem     # if the broker wants a client certificate
  # key_file: drone-1.key
