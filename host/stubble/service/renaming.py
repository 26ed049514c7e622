"""Give a station another id, with its rows, overrides, lists, settings and accounts.

Every step can be done twice. While any is left, a file keeps other commands out of the network and
tells them how to finish. The station's logger keeps its own name, by which it is still known.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import tomlkit

from stubble.core import files
from stubble.core.errors import StubbleError, Warn
from stubble.core.sheets.writer import comments_in
from stubble.core.text_file import TextFile
from stubble.ingest.mqtt.running_service import holding_service_lock, is_served
from stubble.ingest.watch.storing import INDEX_KIND
from stubble.network.editing import editing, save_history
from stubble.network.folder import (
    PLANTINGS_FILE,
    RENAMING_FILE,
    SETTINGS_FILE,
    STATIONS_FILE,
    Network,
    pending_rename,
)
from stubble.network.stations import FORMER_IDS, Station, Stations, new_station
from stubble.products import alerts
from stubble.series import overrides
from stubble.store import catalog
from stubble.store.base import EVERYTHING, Metadata, Store
from stubble.web.accounts import read_accounts, save_accounts

# The kinds of metadata whose key is a station's id in lower case, or begins with it and a slash.
_KEYED_BY_STATION = (
    catalog.ACK_WATERMARK,
    catalog.RESTORED_WATERMARK,
    catalog.LAYOUT,
    catalog.CONSOLE,
    INDEX_KIND,
)


def rename_station(folder: Path, old_id: str, new_id: str, warn: Warn) -> str:
    """Rename a station, or finish doing so, and give a sentence that says what was done."""
    with Network(folder, warn, to_rename=True) as network:
        if is_served(folder):
            raise StubbleError("stop `stubble serve` first; loggers keep their records meanwhile")
        with holding_service_lock(folder), editing(network):
            station = network.stations.get(old_id)
            if pending := pending_rename(folder):
                if network.stations.find(pending[0]) is not station or pending[1:] != [new_id]:
                    raise StubbleError(f"first finish `stubble station rename {' '.join(pending)}`")
                old_id = pending[0]
            else:
                old_id = station.id
                _check(network, station, new_id)
                files.replace(folder / RENAMING_FILE, f"{old_id} {new_id}\n")
            _rename_in_store(network.store, old_id.lower(), new_id)
            _rename_in_lists(network, station, old_id, new_id)
            _rename_in_settings(folder, old_id.lower(), new_id)
            _rename_in_accounts(folder, old_id.lower(), new_id)
            (folder / RENAMING_FILE).unlink()
    return f"Renamed {old_id} to {new_id}. Its logger, files and links may still call it {old_id}."


def _check(network: Network, station: Station, new_id: str) -> None:
    """Refuse a renaming that could not be finished, before anything is changed."""
    try:
        new_station(new_id, {}, station)
    except ValueError as error:
        raise StubbleError(str(error)) from None
    if new_id == station.id:
        raise StubbleError(f"the station is called {new_id} already")
    if (other := network.stations.find(new_id)) not in (None, station):
        assert other
        raise StubbleError(f"{new_id} is, or was, the id of station {other.id}")
    store = network.store
    if not other and any(new_id.lower() in store.stations(one) for one in store.tables()):
        raise StubbleError(f"the store has rows of an unlisted station {new_id}; choose another id")
    _ = store.version(), network.plantings, network.history, read_accounts(network.folder)
    overrides.Overrides(store), alerts.read_alerts(store)


def _rename_in_store(store: Store, old: str, new_id: str) -> None:
    store.move_rows(old, new_id)
    touched = [EVERYTHING._replace(station=one) for one in (old, new_id)]
    store.write([], list(_renamed_metadata(store, old, new_id)), touches=touched)


def _renamed_metadata(store: Store, old: str, new_id: str) -> Iterator[Metadata]:
    new = new_id.lower()
    for kind in _KEYED_BY_STATION:
        for key, value in store.metadata(kind).items():
            is_watermark = kind == catalog.ACK_WATERMARK
            if key.partition("/")[0] != old or new == old or (is_watermark and "moved" in value):
                continue
            yield Metadata(kind, new + key.removeprefix(old), value)
            if is_watermark:
                # Metadata cannot be deleted, and lost records must not be counted twice.
                yield Metadata(kind, key, value | {"lost": 0, "moved": True})
    for key, source in store.metadata(catalog.SOURCE).items():
        if any(span[0] == old for span in source.get("spans", ())):
            spans = [[new if at == old else at, *span] for at, *span in source["spans"]]
            yield Metadata(catalog.SOURCE, key, source | {"spans": spans})
    for key, piece in store.metadata(overrides.KIND).items():
        if piece["ruling"]["station"].lower() == old:
            ruling = piece["ruling"] | {"station": new_id}
            yield Metadata(overrides.KIND, key, piece | {"ruling": ruling})
    topics = store.metadata(alerts.METADATA_KIND)
    moved = {key: one for key, one in topics.items() if key.startswith(f"{old}/") and one["alerts"]}
    for key, topic in moved.items():
        renamed = [one | {"station": new_id} for one in topic["alerts"]]
        yield Metadata(
            alerts.METADATA_KIND, new + key.removeprefix(old), topic | {"alerts": renamed}
        )
        if new != old:
            yield Metadata(alerts.METADATA_KIND, key, topic | {"alerts": []})


def _rename_in_lists(network: Network, station: Station, old_id: str, new_id: str) -> None:
    """Rewrite stations.csv, and then the lists that name stations, which read as renamed."""
    former = tuple(dict.fromkeys([*station.former_ids, old_id]))
    own_columns = station.own_columns | {FORMER_IDS: ";".join(former)}
    renamed = replace(station, id=new_id, former_ids=former, own_columns=own_columns)
    network.stations = Stations([renamed if one is station else one for one in network.stations])
    for name in ("plantings", "history"):
        vars(network).pop(name, None)
    for name, listed in ((STATIONS_FILE, network.stations), (PLANTINGS_FILE, network.plantings)):
        if (path := network.folder / name).exists():
            files.replace(path, comments_in(path) + listed.text())
    if network.history:
        save_history(network, network.history)


def _rename_in_settings(folder: Path, old: str, new_id: str) -> None:
    path = folder / SETTINGS_FILE
    document = tomlkit.parse(text := "".join(TextFile(path).lines()))
    models = document.get("model", {}).get("stations", {})
    for key in [one for one in models if one.lower() == old]:
        models[new_id] = str(models.pop(key))
    channels = document.get("push", {}).get("columns", {})
    for key in [one for one in channels if one.lower() == old]:
        channels[new_id] = dict(channels.pop(key))
    ignored = document.get("alerts", {}).get("ignore", [])
    for at in [at for at, one in enumerate(ignored) if one.lower() == old]:
        ignored[at] = new_id
    if document.as_string() != text:
        files.replace(path, document.as_string(), path.stat().st_mode & 0o777)


def _rename_in_accounts(folder: Path, old: str, new_id: str) -> None:
    accounts, changed = read_accounts(folder), False
    for by_name in (accounts.users, accounts.tokens):
        for name, account in by_name.items():
            ids = tuple(new_id if one.lower() == old else one for one in account.stations)
            by_name[name] = account.model_copy(update={"stations": ids})
            changed |= ids != account.stations
    if changed:
        save_accounts(folder, accounts)
