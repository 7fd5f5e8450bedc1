# From the project's root: docker build -f deploy/Dockerfile -t hushnet .

FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv /opt/hushnet && /opt/hushnet/bin/pip install --no-cache-dir /src

FROM python:3.11-slim
COPY --from=build /opt/hushnet /opt/hushnet
RUN install -d -o 1000 -g 1000 /site
ENV PATH=/opt/hushnet/bin:$PATH HOME=/tmp
USER 1000:1000
# Mount the folder with site.toml here. The database goes into its hushnet-data.
WORKDIR /site
ENTRYPOINT ["hushnet"]
CMD ["run", "site.toml", "--wait-for-broker"]
