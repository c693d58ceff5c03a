# The optional road router. Its wheel is marked for Python 3.12, but its programs need no Python.
FROM python:3.11-slim-bookworm AS osrm
RUN pip install --no-cache-dir --no-deps --target /opt \
        --python-version 3.12 --only-binary :all: osrm-bindings==26.10.0 \
    && useradd --uid 10001 osrm \
    && install -d -o osrm /roads
ENV PATH=/opt/osrm/bin:$PATH
USER 10001


FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/cofleet \
    && /opt/cofleet/bin/pip install --no-cache-dir --constraint requirements/pins.txt '.[omx]'


FROM python:3.11-slim-bookworm AS cofleet
RUN useradd --uid 10001 --create-home cofleet \
    && install -d -o cofleet -m 700 /data \
    && install -d -o cofleet /var/cache/cofleet
COPY --from=build /opt/cofleet /opt/cofleet
# The installed package is read-only, so the compiled solvers are kept elsewhere.
ENV PATH=/opt/cofleet/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    COFLEET_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/var/cache/cofleet
USER 10001
WORKDIR /data
RUN python -c "from app.planning.planner import warm_up_fully; warm_up_fully()" \
    && python -c "from app.allocation.allocator import warm_up; warm_up()"
EXPOSE 8000
CMD ["cofleet", "serve", "--host", "0.0.0.0", "--port", "8000"]
