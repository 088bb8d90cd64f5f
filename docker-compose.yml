# First start, and the first key: see docs/operations.md.

x-wearplan: &wearplan
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }
  environment:
    WEARPLAN_DATABASE_URL: postgresql://wearplan@postgres/wearplan
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    WEARPLAN_BROKER_URL: redis://redis:6379/0
    WEARPLAN_PUBLIC_URL: ${WEARPLAN_PUBLIC_URL:-http://127.0.0.1:8000}
    WEARPLAN_CALLBACK_HOSTS: ${WEARPLAN_CALLBACK_HOSTS:-}
    WEARPLAN_CALLBACK_SECRET: ${WEARPLAN_CALLBACK_SECRET:-}
    WEARPLAN_MQTT_URL: ${WEARPLAN_MQTT_URL:-}
    WEARPLAN_MQTT_TOPICS: ${WEARPLAN_MQTT_TOPICS:-}
    WEARPLAN_MQTT_REBIRTH: ${WEARPLAN_MQTT_REBIRTH:-}
    WEARPLAN_RAW_READINGS_DAYS: ${WEARPLAN_RAW_READINGS_DAYS:-}
    WEARPLAN_RETENTION_DAYS: ${WEARPLAN_RETENTION_DAYS:-}
    WEARPLAN_CURRENCY: ${WEARPLAN_CURRENCY:-}
    WEARPLAN_TIMEZONE: ${WEARPLAN_TIMEZONE:-}
    WEARPLAN_WORKERS: ${WEARPLAN_WORKERS:-}

services:
  api:
    <<: *wearplan
    command: [wearplan, serve, --host, 0.0.0.0, --port, "8000"]
    ports:
      - ${PUBLISH_AT:-127.0.0.1:8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:8000/readyz", trust_env=False).raise_for_status()
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *wearplan
    command: [wearplan, worker]
    healthcheck:
      test: [CMD, wearplan, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 30s

  redis:
    image: redis:7-alpine
    # It carries only job ids, and the database can send them all again, so it keeps nothing.
    command: [redis-server, --save, "", --appendonly, "no"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: wearplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, wearplan]
      interval: 5s

  # Only with `--profile mqtt`. Its one user is `wearplan`, with MQTT_PASSWORD from .env.
  mosquitto:
    image: eclipse-mosquitto:2
    profiles: [mqtt]
    restart: unless-stopped
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:-}
    command:
      - sh
      - -ec
      - |
        test -n "$$MQTT_PASSWORD" || { echo "Set MQTT_PASSWORD in .env."; exit 1; }
        cd /mosquitto/data
        rm -f passwords
        mosquitto_passwd -b -c passwords wearplan "$$MQTT_PASSWORD"
        printf '%s\n' 'listener 1883' "password_file $$PWD/passwords" 'persistence true' \
          "persistence_location $$PWD/" 'autosave_interval 10' 'max_queued_messages 0' > conf
        chown -R mosquitto: .
        exec mosquitto -c conf
    ports:
      - ${MQTT_PUBLISH_AT:-127.0.0.1:1883}:1883
    volumes:
      - messages:/mosquitto/data
    healthcheck:
      test: [CMD-SHELL, 'mosquitto_sub -u wearplan -P "$$MQTT_PASSWORD" -t health -E']
      interval: 30s

volumes:
  database:
  messages:
