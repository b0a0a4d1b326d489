# Two servers on one PostgreSQL, behind a proxy, at http://127.0.0.1:4000:
#
#   TIDEMARK_ADMIN_KEY=… POSTGRES_PASSWORD=… docker compose up --build
#
# The password goes into a URL, so keep it to letters and digits. The servers share one volume for file blocks; on
# several machines, set the TIDEMARK_S3_* variables instead.
services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: tidemark
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "tidemark"]
      interval: 2s
      retries: 30

  tidemark:
    build: .
    restart: unless-stopped
    deploy:
      replicas: 2
    stop_grace_period: 20s
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      TIDEMARK_ADMIN_KEY: ${TIDEMARK_ADMIN_KEY:?Choose a long random admin key}
      TIDEMARK_DATABASE_URL: postgres://tidemark:${POSTGRES_PASSWORD}@postgres/tidemark
      TIDEMARK_TRUSTED_PROXIES: 1
      TIDEMARK_S3_URL: ${TIDEMARK_S3_URL:-}
      TIDEMARK_S3_REGION: ${TIDEMARK_S3_REGION:-}
      TIDEMARK_S3_ACCESS_KEY_ID: ${TIDEMARK_S3_ACCESS_KEY_ID:-}
      TIDEMARK_S3_SECRET_ACCESS_KEY: ${TIDEMARK_S3_SECRET_ACCESS_KEY:-}
    volumes:
      - blocks:/data

  proxy:
    image: caddy:2
    restart: unless-stopped
    depends_on: [tidemark]
    ports:
      - 127.0.0.1:4000:80
    configs:
      - source: proxy
        target: /etc/caddy/Caddyfile

configs:
  proxy:
    content: |
      :80 {
        reverse_proxy {
          dynamic a tidemark 4000 {
            refresh 5s
          }
          lb_try_duration 10s
        }
      }

volumes:
  database:
  blocks:
