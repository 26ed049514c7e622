# InfluxDB, Mosquitto, the service and two more workers: docker compose up --build --detach
name: stubble

x-stubble: &stubble
  build: {context: .., dockerfile: deploy/Dockerfile}
  volumes: [network:/network]

x-running: &running
  restart: unless-stopped
  depends_on:
    setup: {condition: service_completed_successfully}

services:
  influxdb:
    image: influxdb:1.8
    restart: unless-stopped
    volumes: [influxdb:/var/lib/influxdb]
    healthcheck:
      test: [CMD, influx, -execute, SHOW DATABASES]
      interval: 10s

  setup:
    <<: *stubble
    depends_on:
      influxdb: {condition: service_healthy}
    command:
      - sh
      - -ec
      - |
        [ -f stubble.toml ] ||
          stubble init . --store http://influxdb:8086/stubble --broker mqtt://mosquitto:1883
        stubble broker config --listen 0.0.0.0

  mosquitto:
    <<: *running
    image: eclipse-mosquitto:2
    command: [mosquitto, -c, /network/mosquitto/mosquitto.conf]
    volumes: [network:/network:ro]
    ulimits: {nofile: 65536}
    ports: ["1883:1883"]

  stubble:
    <<: [*stubble, *running]
    # To reach it from other computers, put a proxy with TLS in front.
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 30s

  worker:
    <<: [*stubble, *running]
    command: [stubble, serve, --worker, --host, 0.0.0.0, --port, "8000"]
    deploy: {replicas: 2}

volumes:
  influxdb:
  network:
