# `make dist` stages each architecture's files in dist/root, and sets the two variables.
name: cgmap
arch: ${PACKAGE_ARCH}
version: ${PACKAGE_VERSION}
version_schema: none
section: science
priority: optional
maintainer: The cgmap project
license: Apache-2.0
description: |
  channel gain maps from drive and flight tests
  Reads received power and position on a drone or vehicle, reconstructs the
  whole map on board, and publishes it over MQTT.
recommends: [ca-certificates]
umask: 0o022
contents:
  - {src: dist/root/usr, dst: /usr, type: tree}
  - {src: dist/root/etc/cgmap/cgmap.yaml, dst: /etc/cgmap/cgmap.yaml, type: config|noreplace}
scripts:
  postinstall: configs/package/postinst
  preremove: configs/package/prerm
