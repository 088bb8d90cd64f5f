FROM python:3.11-slim

ENV WEARPLAN_DATA_DIR=/var/lib/wearplan \
    WEARPLAN_CACHE_DIR=/var/cache/wearplan \
    PYTHONUNBUFFERED=1

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY app /src/app
COPY workers /src/workers
COPY migrations /src/migrations
RUN pip install --no-cache-dir -c /src/constraints.txt /src \
    && rm -rf /src \
    && useradd --uid 10001 --create-home wearplan \
    && install -d -o wearplan "$WEARPLAN_DATA_DIR" "$WEARPLAN_CACHE_DIR"

USER 10001
WORKDIR /home/wearplan
# Kernels are compiled for the processor that builds the image. On another they compile again.
RUN wearplan compile

# With no WEARPLAN_DATABASE_URL the database is here, and must outlive the container.
VOLUME /var/lib/wearplan
EXPOSE 8000
CMD ["wearplan", "serve", "--host", "0.0.0.0"]
