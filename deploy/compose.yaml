# docs/installing.md says what goes in deploy/.env, and how to start this.
name: gaitmonitor

x-service: &service
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  env_file: .env
  environment:
    DATABASE_URL: postgres://gaitmonitor:${DATABASE_PASSWORD:?set it in .env}@database/gaitmonitor
    BROKER_URL: redis://broker:6379/0
    SECRET_KEY: ${SECRET_KEY:?set it in .env}
    GAITMONITOR_URL: ${GAITMONITOR_URL:-http://127.0.0.1:8000}
  depends_on:
    database: {condition: service_healthy}
    broker: {condition: service_started}

services:
  web:
    <<: *service
    command: serve --only web --host 0.0.0.0
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 60s

  # More of these: docker compose up -d --scale worker=3
  worker:
    <<: *service
    command: serve --only worker --only scheduler

  database:
    image: timescale/timescaledb:2.19.3-pg17-oss
    restart: unless-stopped
    # The variable below acts only on a new volume.
    command: [postgres, -c, timescaledb.telemetry_level=off]
    environment:
      TIMESCALEDB_TELEMETRY: "off"
      POSTGRES_USER: gaitmonitor
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD}
      TS_TUNE_MAX_CONNS: "200"
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, gaitmonitor]
      interval: 5s

  # Nothing here needs saving: the database holds the work list.
  broker:
    image: redis:7-alpine
    restart: unless-stopped
    command: [redis-server, --save, ""]

  # The rest start with: docker compose --profile mqtt up -d
  mosquitto:
    profiles: [mqtt]
    image: eclipse-mosquitto:2
    restart: unless-stopped
    entrypoint: [sh, /etc/mosquitto/start.sh]
    ports: ["8883:8883"]
    ulimits: {nofile: 65536}  # a connection is an open file
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto/start-in-container.sh:/etc/mosquitto/start.sh:ro
      - ./mosquitto/acl:/given/acl:ro
      - ./tls/server.crt:/given/server.crt:ro
      - ./tls/server.key:/given/server.key:ro
      - mqtt-passwords:/passwords:ro
      - mqtt-queue:/var/lib/mosquitto

  mqtt-credentials:
    <<: *service
    profiles: [mqtt]
    user: root
    command: mqtt-credentials /passwords/passwords --follow
    volumes: ["./tls/ca.crt:/etc/gaitmonitor/ca.crt:ro", "mqtt-passwords:/passwords"]

  bridge:
    <<: *service
    profiles: [mqtt]
    command: mqtt
    volumes: ["./tls/ca.crt:/etc/gaitmonitor/ca.crt:ro"]

volumes:
  database:
  mqtt-passwords:
  mqtt-queue:
