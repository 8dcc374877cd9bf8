# One service in place of Redis and serverless-redis-http. docs/runtimes.md explains the move.
services:
  stashling:
    build: .
    environment:
      # Choose your own before anyone else can reach the ports.
      STASHLING_TOKEN: example_token
    ports:
      - "127.0.0.1:8079:8079"
      - "127.0.0.1:6379:6379"
    volumes:
      - data:/data

  # Another service reaches it like this:
  #
  # app:
  #   environment:
  #     UPSTASH_REDIS_REST_URL: http://stashling:8079
  #     UPSTASH_REDIS_REST_TOKEN: example_token
  #     REDIS_URL: redis://default:example_token@stashling:6379
  #   depends_on:
  #     stashling:
  #       condition: service_healthy

volumes:
  data:
