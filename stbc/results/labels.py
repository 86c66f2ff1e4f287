"""Labels that say what sets a curve apart from the others."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from stbc.link.settings import Settings

_FORMS = {
    "antennas": "{} antennas",
    "rx": "{} rx",
    "power": "{} power",
    "k_factor": "K = {:g}",
    "nakagami_m": "m = {:g}",
    "tx_correlation": "tx correlation {:g}",
    "rx_correlation": "rx correlation {:g}",
    "doppler": "Doppler {:g}",
    "pilot_slots": "{} pilots",
    "backoff_db": "{:g} dB back-off",
    "smoothness": "smoothness {:g}",
    "snr_db": "SNR {:g} dB",
    "ebn0_db": "Eb/N0 {:g} dB",
}
_WORDS = {
    "channel": {"rayleigh": "Rayleigh", "rician": "Rician", "nakagami": "Nakagami", "awgn": "AWGN"},
    "csi": {"perfect": "perfect CSI", "ls": "LS estimate", "mmse": "MMSE estimate"},
    "amplifier": {"linear": "linear amplifier", "clip": "clipped", "rapp": "Rapp"},
    "detector": {"linear": "linear detector", "ml": "ML", "zf": "ZF", "mmse": "MMSE"},
}
# Unless they are set, these follow from the code, and say nothing new.
_FOLLOWERS = ("detector", "pilot_slots")

Described = Mapping[str, Any]


def phrase(key: str, value: Any) -> str:
    if key == "modulation" and re.fullmatch(r"\w+(psk|qam|pam)", value):
        return re.sub(r"(\d+)", r"\1-", value).upper()
    return _WORDS[key][value] if key in _WORDS else _FORMS.get(key, "{}").format(value)


def labels(names: Sequence[str], settings: Sequence[Described]) -> list[str]:
    """A label for each curve: its name or its code, and the settings that differ among its peers.

    The peers of a named curve are those of the same name.
    """
    differing = {}
    for name in set(names):
        peers = [each for other, each in zip(names, settings, strict=True) if other == name]
        differing[name] = {key for key in peers[0] if _differs(key, peers)}
    return [
        ", ".join(
            [name] * bool(name)
            + _phrases(each, differing[name] | ({"code"} if not name else set()))
        )
        for name, each in zip(names, settings, strict=True)
    ]


def shared(settings: Sequence[Described]) -> str:
    """What all the curves have in common, apart from the defaults."""
    usual = {key: field.default for key, field in Settings.model_fields.items()}
    # A parameter such as K is common to the curves that have it at all.
    values = {key: {each[key] for each in settings} - {None} for key in settings[0]}
    common = {key: found.pop() for key, found in values.items() if len(found) == 1}
    keys = {key for key, value in common.items() if value != usual.get(key)}
    return ", ".join(_phrases(common, keys - {"code", *_FOLLOWERS}))


def _phrases(settings: Described, keys: Collection[str]) -> list[str]:
    return [
        phrase(key, value) for key, value in settings.items() if key in keys and value is not None
    ]


def _differs(key: str, settings: Sequence[Described]) -> bool:
    seen: dict[object, object] = {}
    return any(
        seen.setdefault(each.get("code") if key in _FOLLOWERS else None, each[key]) != each[key]
        for each in settings
        if each[key] is not None
    )
