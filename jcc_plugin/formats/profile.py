"""The profile file, `jcc-profile/1`: what `jcc calibrate --json` prints and `-o` saves."""

from __future__ import annotations

import os
from dataclasses import asdict
from typing import Any

import msgspec

from jcc_plugin._system.files import write_atomically
from jcc_plugin.codecs.profile import Profile
from jcc_plugin.errors import InputError
from jcc_plugin.formats.documents import read_document, require_format
from jcc_plugin.formats.json_text import json_text
from jcc_plugin.formats.source import PathLike

PROFILE_FORMAT = "jcc-profile/1"


def profile_to_dict(profile: Profile) -> dict[str, Any]:
    data = asdict(profile)
    versions = list(data.pop("versions"))
    return {"format": PROFILE_FORMAT, **data, "versions": versions}


def profile_from_dict(data: Any, name: str = "the profile") -> Profile:
    """Rebuild a profile from its JSON data. `name` stands in error messages."""
    require_format(data, PROFILE_FORMAT, name, "jcc calibrate FILE -o PROFILE")
    try:
        profile = msgspec.convert(data, Profile)
    except msgspec.ValidationError as error:
        raise InputError(f"{name}: {error}") from None
    if min(profile.size, profile.chunks, min(profile.shape, default=0)) < 1:
        raise InputError(f"{name}: size, chunks and each side of shape must be at least 1")
    for place, version in enumerate(profile.versions):
        if fault := version.fault():
            raise InputError(f"{name}: versions[{place}]: {fault}")
    return profile


def save_profile(profile: Profile, path: PathLike) -> None:
    """Write a profile as JSON, atomically."""
    write_atomically(path, json_text(profile_to_dict(profile)))


def load_profile(path: PathLike) -> Profile:
    """Read a file that `save_profile` or `jcc calibrate -o` wrote."""
    return profile_from_dict(read_document(path), os.fspath(path))
