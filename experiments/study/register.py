"""Adding problems and algorithms to a study's manifest, unless they contradict its runs."""

import logging
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from pymoo_ext.experiments.catalogue.entries import Entry, describe_revised
from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.experiments.study.store import SECTIONS, SHARED, Store

log = logging.getLogger("pymoo_ext")


def register(
    store: Store, wanted: dict[str, Any], entries: Mapping[str, Mapping[str, Entry]]
) -> dict[str, Any]:
    """Start the study or add to it, and return its manifest. `entries` is by section and label.

    Settings may change only where no run has given a result, as after repairing a bug, and only
    while no other command is at work in the folder.
    """
    with store.changing_manifest() as manifest:
        merger = _Merger(store)
        for key in SHARED:
            merger.share(manifest, key, wanted[key])
        for section in SECTIONS:
            stored = manifest.setdefault(section, {})
            for label, record in wanted[section].items():
                stored[label] = merger.record(section, entries[section][label], record, stored)
    return manifest


class _Merger:
    def __init__(self, store: Store) -> None:
        self.store = store

    @cached_property
    def _used(self) -> dict[Any, Any]:
        """What the finished runs were done with, by shared key or by section and label."""
        used: dict[Any, Any] = {}
        for run in self.store.finished_runs():
            used |= {key: run.settings[key] for key in SHARED}
            for section, field in SECTIONS.items():
                used[section, getattr(run, field)] = run.settings[field]
        return used

    def _check_changeable(self, key: Any, conflict: str, advice: str) -> None:
        if key in self._used:
            raise UsageError(f"The study in {self.store.folder} {conflict}. {advice}.")
        if self.store.is_used_by_another():
            raise UsageError(
                f"Another command is running the study in {self.store.folder}, which {conflict}. "
                f"{advice}."
            )

    def share(self, manifest: dict[str, Any], key: str, value: Any) -> None:
        before = manifest[key] if key in manifest else self._used.get(key, value)
        if before != value:
            self._check_changeable(key, f"has {key}={before}, not {value}", "Choose another folder")
        manifest[key] = value

    def record(
        self, section: str, entry: Entry, wanted: dict[str, Any], stored: dict[str, Any]
    ) -> dict[str, Any]:
        """A label keeps the `settings` that its runs carry; `now` has them in today's terms."""
        key, settings = (section, entry.label), wanted["settings"]
        known = stored.get(entry.label) or {"settings": self._used.get(key, settings)}
        latest = known.get("now", known["settings"])
        if not entry.continues(latest):
            conflict = f"has run {entry.label!r} with {_difference(latest, settings)}"
            self._check_changeable(key, conflict, "Choose another folder or another name")
            return wanted
        began_with = known.get("began_with", known.get("revision", 1))
        if entry.label in stored and key in self._used and began_with != wanted.get("revision", 1):
            log.warning("%s", describe_revised(entry.label))
            wanted = wanted | {"began_with": began_with}
        if "fingerprint" in latest:
            if key not in self._used:
                return wanted
            if section == "problems":
                log.warning(
                    "The stored runs of %r are from release 0.1.0, which could not see a change "
                    "inside a DataFrame, a spline or the like. They are used as they are, and "
                    "such changes are noticed from now on.",
                    entry.label,
                )
        if known["settings"] == settings:
            return wanted
        return wanted | {"settings": known["settings"], "now": settings}


def _difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    if "name" not in stored or stored["name"] != wanted.get("name"):
        return "other settings, other data or other code"
    options = [f"{k}={v}" for k, v in stored["options"].items() if wanted["options"].get(k) != v]
    return "other settings" + (f" ({', '.join(options)})" if options else "")
