# Once:  (umask 077; echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" >> .env)
# Then:  docker compose up
# Any COFLEET_* setting can go in .env too. See docs/install.md.
name: cofleet

x-confined: &confined
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-cofleet: &cofleet
  <<: *confined
  build:
    context: .
    target: cofleet
  env_file:
    - path: .env
      required: false
  environment:
    COFLEET_ADMIN_TOKEN: ${COFLEET_ADMIN_TOKEN:-}
    COFLEET_DATA_DIR: /data
    COFLEET_DATABASE_URL: ${COFLEET_DATABASE_URL:-postgresql://cofleet@postgres:5432/cofleet}
    COFLEET_REDIS_URL: ${COFLEET_REDIS_URL:-redis://redis:6379}
    # Outside the URL, a password needs no escaping.
    PGPASSWORD: &password "${POSTGRES_PASSWORD:?add the line POSTGRES_PASSWORD=a-long-secret-of-your-own to the file .env}"

x-after-migration: &after-migration
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

x-probe: &probe
  interval: 5s
  timeout: 5s
  retries: 6
  start_period: 5m

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    # Parallel queries need more than the 64 MB that a container has by default.
    shm_size: 256mb
    # A failed statement and its details can hold home coordinates.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_DB: cofleet
      POSTGRES_USER: cofleet
      POSTGRES_PASSWORD: *password
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      <<: *probe
      # Over TCP, as the server that the image starts to set itself up answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, cofleet]

  redis:
    image: redis:8
    restart: unless-stopped
    # It keeps nothing on disk: cofleet fills it again from Postgres.
    command: [redis-server, --port, "6379", --save, ""]
    healthcheck:
      <<: *probe
      test: [CMD, redis-cli, -e, -p, "6379", ping]

  migrate:
    <<: *cofleet
    command: [cofleet, migrate]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *cofleet
    command: [cofleet, serve, --host, 0.0.0.0, --port, "8000", --no-worker]
    restart: unless-stopped
    stop_grace_period: 40s
    depends_on: *after-migration
    ports:
      - "127.0.0.1:${API_PORT:-8000}:8000"
    volumes:
      - data:/data
    healthcheck:
      <<: *probe
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:8000/readyz", trust_env=False).raise_for_status()

  worker:
    <<: *cofleet
    command: [cofleet, worker, --metrics-host, 0.0.0.0, --metrics-port, "9100"]
    # Not published, so that there may be several workers.
    expose: ["9100"]
    restart: unless-stopped
    stop_grace_period: 40s
    depends_on: *after-migration
    volumes:
      - data:/data
    healthcheck:
      <<: *probe
      # It is healthy if it reaches the queue, and no job waits with no worker on it.
      test:
        - CMD
        - python
        - -c
        - |
          import os, sys, psycopg
          from app.store.postgres.address import parameters_of
          neglected = """
              SELECT FROM jobs, extract(epoch FROM now()) AS now
              WHERE kind = 'plan step' AND due_at < now - 30
                  AND NOT EXISTS (SELECT FROM jobs WHERE holder <> '' AND due_at > now)
          """
          with psycopg.connect(**parameters_of(os.environ["COFLEET_DATABASE_URL"])) as database:
              sys.exit(database.execute(neglected).rowcount > 0)

  # In .env: OSRM_MAP=./your-region.osm.pbf and COFLEET_OSRM_URL=http://osrm:5000
  # Then:    docker compose --profile osrm up
  osrm:
    <<: *confined
    profiles: [osrm]
    build:
      context: .
      target: osrm
    restart: unless-stopped
    working_dir: /roads
    command:
      - sh
      - -ec
      # The graph is built again only when the map or OSRM changes. At INFO, OSRM logs coordinates.
      - |
        inputs=$$(sha256sum < /map.osm.pbf; osrm-routed --version)
        if [ "$$inputs" != "$$(cat built-from 2>/dev/null)" ]; then
          rm -f built-from
          ln -sf /map.osm.pbf map.osm.pbf
          osrm-extract --profile /opt/osrm/share/profiles/car.lua map.osm.pbf
          osrm-contract map.osrm
          echo "$$inputs" > built-from
        fi
        exec osrm-routed --ip 0.0.0.0 --port 5000 --max-table-size 1000 --verbosity WARNING map.osrm
    volumes:
      - roads:/roads
      - type: bind
        source: ${OSRM_MAP:-./map.osm.pbf}
        target: /map.osm.pbf
        read_only: true
        bind:
          create_host_path: false
    healthcheck:
      <<: *probe
      start_period: 1h
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 5000))"]

volumes:
  data:
  postgres:
  roads:
