# Untested: see docs/installing.md. The stores have no passwords, and so no published ports.
services:
  hookwright:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 15s
    depends_on: [mongodb, redis]
    ports: ["127.0.0.1:8080:8080"]
    environment:
      HOOKWRIGHT_MONGODB_URL: mongodb://mongodb/hookwright
      HOOKWRIGHT_REDIS_URL: redis://redis
      HOOKWRIGHT_PUBLIC_URL: ${HOOKWRIGHT_PUBLIC_URL:-http://localhost:8080}
      HOOKWRIGHT_ALLOW_NETWORKS: ${HOOKWRIGHT_ALLOW_NETWORKS:-none}
      HOOKWRIGHT_API_KEY: ${HOOKWRIGHT_API_KEY:?set it to 24 or more random characters}
      HOOKWRIGHT_ADMIN_KEY: ${HOOKWRIGHT_ADMIN_KEY:?set it to 32 or more random characters}
      HOOKWRIGHT_ENCRYPTION_KEY: ${HOOKWRIGHT_ENCRYPTION_KEY:?set it to 32 or more random characters, and keep it}
    ulimits:
      nofile: 65536

  mongodb:
    image: mongo:8
    restart: unless-stopped
    volumes: ["mongodb:/data/db"]

  redis:
    image: redis:8
    restart: unless-stopped
    command: ["redis-server", "--save", "", "--maxmemory-policy", "noeviction"]

volumes:
  mongodb:
