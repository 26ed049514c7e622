"""What `stubble --help` prints. It needs no command to be loaded."""

from stubble.products.registry import COMMAND, products_in

# The commands that are not products, which the registry lists.
COMMANDS = {
    "Start": {
        "demo": "Run the whole system on simulated weather",
        "init": "Make a new network folder",
    },
    "Weather in and out": {
        "import": "Load weather, stations, plantings, normals and field records",
        "fetch": "Get history and forecasts from public services",
        "quality": "List flagged values; accept, reject or correct them",
        "sources": "List imports and station logs, or set a mistaken one aside",
    },
    "Bulletins": {
        "map": "Map a column of the bulletin",
        "publish": "Write the week's issue as HTML, PDF, maps and CSV",
        "issues": "List what was published",
    },
    "The service": {
        "serve": "Run the broker, the ingest, the jobs and the dashboard",
        "alerts": "List open alerts, or send a trial one",
        "user": "Logins for the dashboard",
        "token": "Tokens for the JSON API",
        "broker": "Logins for the broker, and Mosquitto's configuration",
        "backup": "Write the whole network to one file",
        "restore": "Make this network what a backup holds",
    },
    "Stations": {
        "station": "Add, install, check, empty and rename a station",
        "virtual-board": "Put a blank virtual Pico W on a serial port",
        "sim": "Run the firmware on virtual boards, and audit the store",
    },
    "Models": {
        "calibrate": "Fit the models to field measurements",
        "grib": "Read a weather model's GRIB2 files",
        "energy-budget": "The hourly surface energy budget",
        "bench": "Measure speed and memory, each beside a baseline",
    },
    "Risk and storms": {
        "sounding": "CAPE, CIN and the capping lid of balloon ascents",
        "surface": "Where the air converges and rises",
    },
}
_HEAD = """\
Usage: stubble [-C DIR] COMMAND [OPTIONS]

  An agrometeorological network, from the rain gauge to the weekly bulletin.

Options:
  -C DIR         The network folder; else the current one
  --version      Show the version
  -h, --help     Show this, or after a command, its options"""


def overview() -> str:
    """List every command under its heading, as `stubble --help` prints them."""
    lines = [_HEAD]
    for heading, commands in COMMANDS.items():
        own = {one.name: one.summary for one in products_in(COMMAND) if one.heading == heading}
        commands = commands | own if heading == "Weather in and out" else own | commands
        lines += [f"\n{heading}:", *(f"  {name:15}{does}" for name, does in commands.items())]
    return "\n".join(lines)
