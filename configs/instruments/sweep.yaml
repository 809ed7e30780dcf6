# rtl_power, hackrf_sweep or soapy_power, started and restarted by cgmap. Always fix the gain.
# Keep the channel off the middle of rtl_power's range, where it erases a bin.
sensor:
  driver: sweep
  command: [rtl_power, -f, "867.5M:869.5M:10k", -g, "20.7", -i, "1", "-"]
  latency_s: 0.5           # half of the interval that rtl_power averages over
  frequency_hz: 868300000  # by default the transmitter's
  bandwidth_hz: 125000
  # For a HackRF, without latency_s:
  # command: [hackrf_sweep, -f, "2430:2450", -w, "500000", -l, "24", -g, "20"]
  # To read a pipe instead, replace command with:
  # port: "-"
gnss: {port: /dev/ttyACM0, baud: 9600}
