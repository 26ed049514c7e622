FROM python:3.11-slim
COPY pyproject.toml README.md LICENSE /source/
COPY protocol /source/protocol
COPY firmware /source/firmware
COPY host /source/host
COPY sim /source/sim
# Run with the user id of the Mosquitto image, so that Mosquitto can read the password file.
RUN pip install --no-cache-dir /source && rm -r /source \
    && useradd --uid 1883 --create-home mosquitto \
    && install -d -o mosquitto /network
USER mosquitto
WORKDIR /network
CMD ["stubble", "serve", "--host", "0.0.0.0"]
