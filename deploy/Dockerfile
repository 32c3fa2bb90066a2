# docker build --file deploy/Dockerfile --tag gmlc .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bins

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --home-dir /var/lib/gmlc --create-home --shell /usr/sbin/nologin gmlc
COPY --from=build /source/target/release/gmlc /source/target/release/zdb /source/target/release/cbc \
    /source/target/release/gmlc-sim /usr/bin/
COPY fixtures/counties.geojson fixtures/pools.csv fixtures/cells.csv /usr/share/gmlc/sample/
USER 10001
WORKDIR /var/lib/gmlc
CMD ["gmlc-sim", "demo"]
