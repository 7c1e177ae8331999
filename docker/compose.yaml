# docs/docker.md shows how to start each profile. Needs Compose 2.20 or later.
name: greentab

x-greentab: &greentab
  build:
    context: ..
    dockerfile: docker/Dockerfile
    target: cpu
  init: true
  restart: unless-stopped
  cap_drop: [ALL]

x-s3-access: &s3-access
  AWS_ENDPOINT_URL: ${AWS_ENDPOINT_URL:-http://s3:7070}
  AWS_DEFAULT_REGION: ${AWS_DEFAULT_REGION:-us-east-1}
  AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:-greentab}
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:-}

services:
  service:
    <<: *greentab
    environment:
      <<: *s3-access
      GREENTAB_TOKEN: ${GREENTAB_TOKEN:?set GREENTAB_TOKEN to a secret of your own}
      # Passed on only if they are set.
      GREENTAB_READ_TOKEN:
      GREENTAB_QUOTA:
      GREENTAB_WORKERS:
      GREENTAB_SCHEDULER:
      GREENTAB_STORE:
    ports:
      - ${GREENTAB_LISTEN:-127.0.0.1:8000}:8000
    volumes:
      - data:/data
    stop_grace_period: 30s # running builds get 25 s
    depends_on:
      scheduler: {condition: service_healthy, required: false}
      bucket: {condition: service_completed_successfully, required: false}

  # Dask runs whatever it is sent, so its port is not published.
  scheduler:
    <<: *greentab
    profiles: [cluster]
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8786), 5)"]
      interval: 10s
      start_period: 30s

  worker:
    <<: *greentab
    profiles: [cluster]
    command: [greentab-service, worker, --scheduler, "tcp://scheduler:8786"]
    healthcheck: {disable: true} # it serves no HTTP, and restarts its own processes
    depends_on:
      scheduler: {condition: service_healthy}

  s3:
    image: versity/versitygw:${S3_VERSION:-latest}
    profiles: [s3]
    restart: unless-stopped
    command: [--port, ":7070", posix, /buckets]
    environment:
      ROOT_ACCESS_KEY: ${S3_ACCESS_KEY:-greentab}
      ROOT_SECRET_KEY: ${S3_SECRET_KEY:-}
    volumes:
      - buckets:/buckets

  bucket:
    <<: *greentab
    profiles: [s3]
    restart: "no"
    healthcheck: {disable: true}
    environment: *s3-access
    depends_on: [s3]
    command:
      - python
      - -c
      - |
        import boto3, botocore.exceptions, time
        s3, patience = boto3.client("s3"), time.monotonic() + 120
        while time.monotonic() < patience:  # the store may still be starting
            try:
                s3.list_buckets()
                break
            except botocore.exceptions.ConnectionError:
                time.sleep(1)
        if "greentab" not in [bucket["Name"] for bucket in s3.list_buckets().get("Buckets", [])]:
            s3.create_bucket(Bucket="greentab")

volumes:
  data:
  buckets:
