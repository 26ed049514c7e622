"""On MicroPython, no bytes crash or hang a decoder. A hang would meet the helper's time limit."""

from tests.support import wheat_setup

FUZZ = """
    import random
    from stubble_protocol import ProtocolError, layout, record
    from stubble_protocol.console import frame
    from stubble_station.console import Console
    from stubble_station.link import LinkError, dns_ntp, mqtt
    random.seed(1)
    BITS = (b"null", b"1e999", b"-1", b"[]", b"{}", b'""', b"99999999999999999999", b"0", b"\\xff", b"true")

    def mangled(data):
        for _ in range(random.randrange(1, 4)):
            at = random.randrange(len(data) + 1)
            noise = bytes(random.getrandbits(8) for _ in range(random.randrange(4)))
            if random.getrandbits(1) and (colon := data.find(b":", at)) > 0:
                end = data.find(b",", colon)
                data = data[: colon + 1] + random.choice(BITS) + data[end if end > 0 else -1 :]
            else:
                data = data[:at] + noise + data[at + random.randrange(4) :]
        return data

    counts = {}
    def attempt(name, call, *allowed):
        try:
            call()
            outcome = name + " taken"
        except allowed:
            outcome = name + " refused"
        counts[outcome] = counts.get(outcome, 0) + 1

    class Wire:
        def __init__(self, data):
            self.data = data
        def write(self, data):
            return len(data)
        def read(self, size=7):
            taken, self.data = self.data[:size], self.data[size:]
            return taken
        read_console = lambda self: self.read(1)
        wait = lambda self, _ms: bool(self.data)

    def through_console(data):
        wire = Wire(data)
        console = Console(wire, handler)
        while wire.data:
            console.serve()

    def through_mqtt(data):
        client = mqtt.Client(Wire(data), "id", ("", ""), "t", 60)
        while client.exchange() is not None:
            pass

    scans(3)
    five = tables["five-minute"]
    asks = [
        dict(do="status", id=1), dict(do="read", table="clock", start=0), dict(do="maintenance", seconds=1),
        dict(do="set-clock", time_ms=START_S * 1000 + 900_000), dict(do="stop", blocks=0, settled={}),
    ]
    bodies = [(messages.REQUEST, json.dumps(one).encode()) for one in asks]
    bodies += [(messages.PROGRAM, PROGRAM.encode()), (messages.SETUP, bytes.fromhex(GIVEN))]
    one_record, batch = five.read(0, 1)[2], messages.unseal(handler.batch(five, 0, 1)[1])[1]
    packets = b"\\x20\\x02\\0\\0\\x90\\x03\\0\\1\\0\\x30\\x05\\0\\1tab"
    dns, ntp = dns_ntp.dns_query("a.b"), dns_ntp.ntp_query()
    dns_reply = dns + b"\\xc0\\x0c\\0\\5\\0\\1\\0\\0\\0\\1\\0\\2\\xc0\\x0c\\1c\\0\\0\\1\\0\\1\\0\\0\\0\\1\\0\\4\\1\\2\\3\\4"
    assert dns_ntp.parse_dns_reply(dns, dns_reply) == "1.2.3.4"

    for round in range(400):
        kind, body = random.choice(bodies)
        attempt("console", lambda: through_console(frame(messages.seal(kind, mangled(body))).encode()))
        attempt("line", lambda: through_console(mangled(frame(messages.seal(*bodies[0])).encode())))
        data = mangled(one_record)
        attempt("record", lambda: record.decode_record(data, five.layout, logger.log.id, 0), ProtocolError)
        attempt("layout", lambda: layout.parse_layout(mangled(five.layout.text())), ProtocolError)
        attempt("batch", lambda: messages.decode_batch(mangled(batch)), ProtocolError)
        attempt("ack", lambda: messages.decode_ack(mangled(bytes(23))), ProtocolError)
        attempt("mqtt", lambda: through_mqtt(mangled(packets)), OSError, LinkError)
        attempt("dns", lambda: dns_ntp.parse_dns_reply(dns, mangled(dns_reply)))
        attempt("ntp", lambda: dns_ntp.parse_ntp_reply(ntp, mangled(b"\\x24\\2" + bytes(22) + ntp[40:] + bytes(16))))
        # Whatever it has taken, it must be able to run.
        scans(1)
    attempt("console", lambda: through_console(frame(messages.seal(messages.REQUEST, b"[" * 4000)).encode()))
    attempt("line", lambda: through_console(b"{" + b"A" * 20_000 + b"}"))
    answer([counts, request(do="status")["station"]])
"""


def test_no_bytes_crash_or_hang_the_station(rig):
    counts, still_answers = rig(FUZZ, wheat_setup().body.hex(), blocks=212)
    assert still_answers == "a" and sum(counts.values()) == 3602
    for decoder in ("layout", "batch", "ack", "mqtt"):
        assert counts[f"{decoder} taken"] and counts[f"{decoder} refused"]
