# From the repository's root:
#   docker build -f docker/Dockerfile --target cpu -t greentab .
#   docker build -f docker/Dockerfile --target cuda -t greentab:cuda .
ARG BASE=python:3.12-slim-bookworm

FROM ${BASE} AS build
RUN apt-get update && apt-get install -y --no-install-recommends g++ make && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY pyproject.toml CMakeLists.txt README.md LICENSE ./
COPY kernels kernels
COPY service service
COPY clients clients
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /wheels .
RUN python -m venv /opt/greentab \
    && /opt/greentab/bin/pip install --no-cache-dir "$(ls /wheels/*.whl)[cluster,layout,s3]"
# If compiling fails, pip quietly falls back to NumPy. An image must not.
RUN /opt/greentab/bin/python -c "import greentab_kernels._core"

FROM build AS build-cuda
# cuda12 or cuda13. The extra brings the CUDA libraries, and the container runtime brings the driver.
ARG CUDA=cuda12
RUN /opt/greentab/bin/pip install --no-cache-dir "$(ls /wheels/*.whl)[${CUDA}]"
RUN /opt/greentab/bin/greentab doctor --compile-for sm_80

FROM ${BASE} AS runtime
RUN useradd --uid 10001 --user-group --create-home greentab && install -d -o greentab -g greentab /data
ENV PATH=/opt/greentab/bin:$PATH GREENTAB_DATA=/data GREENTAB_HOST=0.0.0.0 GREENTAB_PORT=8000
USER 10001:10001
WORKDIR /home/greentab
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=10s --start-period=120s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['GREENTAB_PORT']), timeout=8); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["greentab-service", "serve"]

FROM runtime AS cuda
COPY --from=build-cuda /opt/greentab /opt/greentab
# Whoever runs this image wants the GPU, and should hear at once if it is missing.
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility GREENTAB_DEVICE=cuda
# On the volume, so that a new container does not compile the kernels again. CuPy makes the folder.
ENV CUPY_CACHE_DIR=/data/kernel-cache

FROM runtime AS cpu
COPY --from=build /opt/greentab /opt/greentab
