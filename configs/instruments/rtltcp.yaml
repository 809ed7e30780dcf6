# An RTL-SDR dongle behind "rtl_tcp -a 127.0.0.1".
sensor:
  driver: rtltcp
  port: tcp://127.0.0.1:1234
  frequency_hz: 868300000  # by default the transmitter's
  bandwidth_hz: 125000
  gain_db: 20.7            # one of the tuner's steps; lower it if readings are clipped
  interval_s: 0.05
  # Without this the levels are relative. It is a known input in dBm less what the dongle reads,
  # and holds for one dongle, frequency and gain.
  # calibration_offset_db: -30
gnss: {port: /dev/ttyACM0, baud: 9600}
