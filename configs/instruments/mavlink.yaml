# A drone's own position, from its autopilot.
gnss:
  driver: mavlink
  port: /dev/serial0  # a telemetry port; or udp://127.0.0.1:14550, fed by a MAVLink router
  baud: 57600
  request_hz: 10      # ask for positions and send heartbeats; without this, cgmap sends nothing at all
  system_id: 1        # needed only if several vehicles share the link
sensor: {port: /dev/ttyUSB0, baud: 115200}
