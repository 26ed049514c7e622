"""The tables that every station keeps, beside those of its program."""

from stubble_protocol.layout import parse_layout

# Every program must have this table, because the daily records are summed from it.
FIVE_MINUTE_TABLE = "five-minute"
FIVE_MINUTES_S = 300

DAILY = parse_layout(
    b"station-daily 86400\ntmax_c i16 2\ntmin_c i16 2\nprecip_mm i32 2\n"
    b"temp_records u16 0\nprecip_records u16 0\nnext_sequence i32 0\n"
)
BUDGET = parse_layout(
    b"station-budget 86400\nstage i32 6\nprecip_mm i32 2\npet_mm i32 3\net_mm i32 3\n"
    b"stress_mm i32 3\nrunoff_mm i32 3\ndrainage_mm i32 3\nsoil_mm i32 3\nsetup_id i32 0\n"
)
HEALTH = parse_layout(
    b"health 3600\nbattery_v u16 3\nsignal_dbm i16 0\nreset_cause u8 0\nlink_fault u8 0\n"
    b"backlog u16 0\nfree_heap_kb u16 0\nlate_scans u8 0\nfirmware u16 0\nprogram_id i32 0\n"
)
# A record is written when a boot first learns the time; it dates that boot's undated records.
# Another, with a `step_s`, is written for each large correction.
CLOCK = parse_layout(b"clock 86400\nuptime_s i32 0\nstep_s i32 0\ntime_source u8 0\n")

# Values of `reset_cause`. ASKED is a restart by the installer.
POWER_ON, WATCHDOG, CRASH, ASKED = 0, 1, 2, 3
# Values of `time_source`
FROM_DS3231, FROM_NTP, FROM_HOST, FROM_TECHNICIAN = 0, 1, 2, 3
# Values of `link_fault`
LINK_OK, UNTRIED, NO_NETWORK, NO_ADDRESS, NO_BROKER = 0, 1, 2, 3, 4
UNTRUSTED, NOT_ALLOWED, NO_HOST, LOW_BATTERY = 5, 6, 7, 8
