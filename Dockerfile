# Any base with Python 3.11 or later and glibc will do. Pin it by digest for a build that repeats exactly.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /src
ENV UV_COMPILE_BYTECODE=1 UV_NO_CACHE=1 UV_PYTHON_DOWNLOADS=never VIRTUAL_ENV=/opt/faultwatch

# As a constraint, the lock gives every version and hash, and its development tools stay out.
COPY pyproject.toml requirements.lock ./
RUN sed -n '/^uv==/,/[^\\]$/p' requirements.lock > uv.txt \
    && python3 -m venv /opt/tools \
    && /opt/tools/bin/pip install --no-cache-dir --require-hashes -r uv.txt \
    && python3 -m venv --without-pip /opt/faultwatch \
    && /opt/tools/bin/uv pip install --require-hashes --only-binary :all: -c requirements.lock -r pyproject.toml

COPY LICENSE README.md ./
COPY models models
COPY collectors collectors
COPY service service
RUN /opt/tools/bin/uv build --wheel --require-hashes --build-constraints requirements.lock \
    && /opt/tools/bin/uv pip install --no-deps dist/*.whl

# numba files compiled code under the processor's name, and the image will run on others than this one.
RUN NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/opt/faultwatch/kernels \
    /opt/faultwatch/bin/python -I -c "from faultwatch_models.forecast.kernels import load_every_kernel; load_every_kernel()"

FROM ${BASE}
LABEL org.opencontainers.image.title="faultwatch" org.opencontainers.image.licenses="Apache-2.0"
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp --shell /usr/sbin/nologin faultwatch \
    && install -d -o 10001 -g 0 -m 0770 /var/lib/faultwatch
COPY --from=build /opt/faultwatch /opt/faultwatch
COPY deploy/image/entrypoint.sh deploy/image/healthcheck.py /opt/faultwatch/
ENV PATH=/opt/faultwatch/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    FAULTWATCH_LISTEN=0.0.0.0:9470 \
    FAULTWATCH_DATA_DIR=/var/lib/faultwatch
USER 10001:10001
WORKDIR /var/lib/faultwatch
# Nothing else is written, so the root can be read-only.
VOLUME ["/var/lib/faultwatch", "/tmp"]
EXPOSE 9470
HEALTHCHECK --interval=15s --timeout=10s --start-period=2m CMD ["python", "-I", "/opt/faultwatch/healthcheck.py"]
ENTRYPOINT ["/bin/sh", "/opt/faultwatch/entrypoint.sh"]
CMD ["serve"]
