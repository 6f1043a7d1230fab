"""One problem or algorithm of a study: a label, and a spec or an object to make it from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self, TypeAlias

from pymoo_ext.core.names import listed
from pymoo_ext.experiments.catalogue.copies import fresh_copy
from pymoo_ext.experiments.catalogue.first_fingerprint import has_first_fingerprint
from pymoo_ext.experiments.catalogue.specs import Spec, parse_spec, split_specs
from pymoo_ext.experiments.catalogue.user_code import keeping_folder, load_object
from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.journalling.fingerprint import Fingerprint, fingerprint
from pymoo_ext.support.plain import plain

Listing: TypeAlias = str | Iterable[Any] | Mapping[str, Any]
"""Specs separated by commas, a list of specs and objects, or a dict of them by label."""


def describe_unchecked(label: str, parts: list[str]) -> str:
    return (
        f"Stored runs of {label!r} are reused even if these have changed, since their content "
        f"cannot be read: {listed(parts)}."
    )


def describe_revised(label: str) -> str:
    return (
        f"The study began with an earlier version of {label!r}, which gave other results from the "
        "same seed. Runs that are added are of the present version: use a new folder or label to "
        "keep them apart."
    )


@dataclass(frozen=True)
class Entry:
    label: str
    origin: Any

    kind: ClassVar[type]

    @classmethod
    def listed(cls, listing: Listing) -> list[Self]:
        """The entries of a listing, groups expanded, each label once."""
        noun = cls.kind.__name__.lower()
        if isinstance(listing, Mapping):
            labelled = [(str(label), item) for label, item in listing.items()]
        else:
            items = split_specs(listing) if isinstance(listing, str) else listing
            labelled = [("", item) for item in ([items] if isinstance(items, cls.kind) else items)]
        entries: dict[str, Self] = {}
        for label, item in labelled:
            for entry in cls._from_item(item, label):
                if entries.setdefault(entry.label, entry) != entry:
                    raise UsageError(
                        f"Two {noun}s are both called {entry.label!r}. Give a dict of labels."
                    )
        if not entries:
            raise UsageError(f"Name at least one {noun}.")
        return list(entries.values())

    @classmethod
    def _from_item(cls, item: Any, label: str) -> list[Self]:
        if isinstance(item, cls.kind):
            return [cls(label or type(item).__name__, item)]
        if not isinstance(item, str):
            raise UsageError(f"Expected a name or a pymoo {cls.kind.__name__} instance: {item!r}.")
        spec = parse_spec(item)
        if spec.source is None:
            return [cls(label or str(known), known) for known in cls._resolve(spec)]
        if not spec.source.endswith(".py"):
            return [cls(label or str(spec), spec)]
        # Workers may start in another folder.
        path = Path(spec.source).expanduser().resolve()
        code = path.read_bytes() if path.is_file() else None
        return [cls(label or str(spec), replace(spec, source=str(path), code=code))]

    @classmethod
    def _resolve(cls, spec: Spec) -> list[Spec]:
        """The built-in specs that a typed one stands for."""
        raise NotImplementedError

    @property
    def built_in(self) -> Spec | None:
        return self.origin if isinstance(self.origin, Spec) and not self.origin.source else None

    def users_object(self) -> Any:
        """The user's own object. Take `fresh_users_object` to run with."""
        return load_object(self.origin, self.kind) if isinstance(self.origin, Spec) else self.origin

    def fresh_users_object(self) -> Any:
        """An object that no other run has touched."""
        found = self.users_object()
        is_shared = not isinstance(self.origin, Spec) or found is self.users_object()
        return fresh_copy(found) if is_shared else found

    def settings(self) -> dict[str, Any]:
        """What must be the same for a stored run to count as a run of this entry."""
        if spec := self.built_in:
            return {"name": spec.name, "options": plain(spec.options)}
        return {"class": self._fingerprint.class_name, "digest": self._fingerprint.digest}

    def revision(self) -> int:
        """Rises when this package changes what a seed gives with the same settings."""
        return 1

    def unchecked(self) -> list[str]:
        """The parts of the user's object whose change `settings` would not show."""
        return [] if self.built_in else self._fingerprint.unread

    @cached_property
    def _fingerprint(self) -> Fingerprint:
        return fingerprint(self.users_object(), twin=self.users_object())

    def continues(self, stored: dict[str, Any]) -> bool:
        """Whether runs stored with these settings, maybe by an older release, are this entry's."""
        if "fingerprint" in stored:
            with keeping_folder():
                found = None if self.built_in else self.users_object()
                return has_first_fingerprint(found, stored["fingerprint"])
        settings = self.settings()
        if self.built_in and stored.get("name") == settings["name"]:
            # An option that came after the study, left at its default, changes nothing.
            defaults = replace(self, origin=Spec(settings["name"])).settings()["options"]
            stored = stored | {"options": defaults | stored["options"]}
        return stored == settings
