# A tinySA or tinySA Ultra on USB. Above 350 MHz the basic model measures at its HIGH socket.
sensor:
  driver: tinysa
  port: /dev/ttyACM1
  frequency_hz: 868300000  # by default the transmitter's
  bandwidth_hz: 125000     # leave it out for a carrier
  attenuation_db: 0
  antenna_gain_dbi: 2
  cable_loss_db: 0.5
  noise_floor_dbm: -100    # measure it with the transmitter off
gnss: {port: /dev/ttyACM0, baud: 9600}
