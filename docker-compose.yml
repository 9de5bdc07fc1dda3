# docker compose up --build [--scale worker=N]. Settings go in .env: see docs/deployment.md.
name: mfdp

x-container: &container
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates its files, which the default driver does not

x-mfdp: &mfdp
  <<: *container
  build: .
  init: true
  stop_grace_period: 40s # running jobs get 30 s to end, and are then queued again
  env_file:
    - path: .env
      required: false
  volumes:
    - data:/data
  depends_on:
    redis:
      condition: service_healthy

x-environment: &environment
  MFDP_REDIS_URL: redis://redis:6379/0
  MFDP_DATA_DIR: /data
  MFDP_CALLBACK_HOSTS: ${MFDP_CALLBACK_HOSTS:-}
  MFDP_WEBHOOK_SECRET: ${MFDP_WEBHOOK_SECRET:-}

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 3
  start_period: 60s

services:
  api:
    <<: *mfdp
    command: [mfdp, api, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *environment
      MFDP_API_KEYS: ${MFDP_API_KEYS:-}
      MFDP_ALLOWED_HOSTS: ${MFDP_ALLOWED_HOSTS:-}
      # Safe only while the port below is published on loopback. Keys, if set, are still required.
      MFDP_ALLOW_ANONYMOUS: "true"
    ports:
      - 127.0.0.1:${MFDP_PORT:-8000}:8000
    healthcheck:
      <<: *health
      test:
        - CMD
        - python
        - -c
        - >-
          from urllib.request import ProxyHandler, build_opener;
          build_opener(ProxyHandler({})).open('http://127.0.0.1:8000/healthz', timeout=8)

  worker:
    <<: *mfdp
    command: [mfdp, worker]
    environment:
      <<: *environment
      MFDP_WORKERS: ${MFDP_WORKERS:-}
      MFDP_CORES: ${MFDP_CORES:-}
    healthcheck:
      <<: *health
      test: [CMD, mfdp, worker, --check]

  redis:
    <<: *container
    image: docker.io/library/redis:7.2-alpine
    user: redis
    # Redis holds the jobs' records, so each write reaches the disk and nothing is evicted.
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    volumes:
      - redis:/data
    healthcheck:
      <<: *health
      interval: 3s
      test: [CMD, redis-cli, -e, ping]

volumes:
  data:
  redis:
