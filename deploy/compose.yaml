# Mosquitto and the coordinator for the site in the folder HUSHNET_SITE. docs/gateway.md has the steps.
# Both run as HUSHNET_USER, the owner of that folder, since only the owner can read the credentials.

x-confined: &confined
  user: ${HUSHNET_USER:-1000:1000}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # It rotates, so the log can't fill the disk.

services:
  broker:
    <<: *confined
    image: eclipse-mosquitto:2.0
    working_dir: /state # Mosquitto saves to its working folder.
    ports: ["8883:8883"]
    ulimits:
      nofile: 16384
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ${HUSHNET_SITE:?set it to the folder with site.toml}/credentials/broker:/etc/mosquitto/hushnet:ro
      - ${HUSHNET_SITE}/broker-data:/state

  coordinator:
    <<: *confined
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    depends_on: [broker]
    init: true
    command:
      - run
      - --wait-for-broker
      - --broker=mqtts://broker:8883
      - --credentials=/login
      - --web-host=0.0.0.0
      - --web-port=8470
    ports: ["127.0.0.1:8470:8470"]
    tmpfs: [/tmp, /site/credentials] # The second hides the nodes' passwords and the keys.
    volumes:
      - ${HUSHNET_SITE}:/site
      - ${HUSHNET_SITE}/credentials/coordinator.json:/login/coordinator.json:ro
      - ${HUSHNET_SITE}/credentials/ca.crt:/login/ca.crt:ro
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8470/health')"]
      start_period: 60s
