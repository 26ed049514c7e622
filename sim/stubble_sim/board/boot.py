"""Build the virtual board, then run main.py on it. Runs on MicroPython, in a board's folder.

The process is one boot. It ends as the board loses power or resets, and the next goes on
from `state.json`, on the same flash.
"""

import gc
import os
import random
import sys

gc.threshold(4096)
import audit_trail  # noqa: E402
import virtual_flash  # noqa: E402
import virtual_machine  # noqa: E402
import virtual_network  # noqa: E402
import virtual_onewire  # noqa: E402
import virtual_select  # noqa: E402
import virtual_socket  # noqa: E402
import virtual_time  # noqa: E402
import virtual_tls  # noqa: E402
import world  # noqa: E402

device = virtual_flash.power_on(world.FOLDER, world.BOARD["flash_blocks"], world.on_flash_write)
# Fix the log's id, so that runs repeat: every byte affects littlefs's writes, and so the cuts.
if "log" not in os.listdir():
    os.mkdir("log")
    with open("log/identity", "w") as file:
        file.write('{"format": 1, "id": "%s", "boots": 0}' % world.BOARD["log_id"])
audit_trail.watch_appends(world.report, world.true_s)
random.seed(world.BOARD["seed"] + world.now_ms // 1000)
for name, module in (
    ("machine", virtual_machine),
    ("network", virtual_network),
    ("onewire", virtual_onewire),
    ("select", virtual_select),
    ("socket", virtual_socket),
    ("time", virtual_time),
    ("tls", virtual_tls),
):
    sys.modules[name] = module
sys.path[:] = [virtual_flash.MOUNT]
gc.collect()
# Fill the spare heap, so that the firmware has only as much as the scenario allows.
ballast = []
while gc.mem_free() > world.BOARD["heap_bytes"]:
    ballast.append(bytearray(min(2048, gc.mem_free() - world.BOARD["heap_bytes"])))
world.hardware_heap_bytes = gc.mem_alloc()
try:
    __import__("main")
except world.PoweredOff as end:
    if end.args[0] == "end":
        audit_trail.list_log(world.report)
    device.save_erase_counts(world.FOLDER + "/erases")
    world.save_state()
    world.report("off " + end.args[0])
