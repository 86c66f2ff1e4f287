"""A link's settings, their ranges, and which of them go together."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from stbc.codes.terms import MAX_ANTENNAS
from stbc.errors import StbcError
from stbc.schema import Number, Schema, Whole, one_of

MIN_SNR_DB, MAX_SNR_DB = -60, 120

PARAMETERS = {
    "k_factor": ("channel", ("rician",)),
    "nakagami_m": ("channel", ("nakagami",)),
    "pilot_slots": ("csi", ("ls", "mmse")),
    "backoff_db": ("amplifier", ("clip", "rapp")),
    "smoothness": ("amplifier", ("rapp",)),
}
"""Settings that belong to certain values of another setting."""

_EXAMPLES = {"k_factor": "3", "nakagami_m": "2", "backoff_db": "3"}


class Settings(Schema):
    rx: Whole = Field(1, ge=1, le=MAX_ANTENNAS)
    power: Annotated[str, one_of("average", "peak")] = "average"
    channel: Annotated[str, one_of("rayleigh", "rician", "nakagami", "awgn")] = "rayleigh"
    k_factor: Number | None = Field(None, ge=0, le=1e6, description="K is linear, not in dB.")
    nakagami_m: Number | None = Field(None, ge=0.5, le=1000)
    tx_correlation: Number = Field(0.0, ge=0, le=1)
    rx_correlation: Number = Field(0.0, ge=0, le=1)
    doppler: Number = Field(0.0, ge=0, le=0.5, description="It is f_d · T_slot, not in Hz.")
    csi: Annotated[str, one_of("perfect", "ls", "mmse")] = "perfect"
    pilot_slots: Whole | None = Field(None, ge=1, le=1024)
    amplifier: Annotated[str, one_of("linear", "clip", "rapp")] = "linear"
    backoff_db: Number | None = Field(None, ge=-30, le=60)
    smoothness: Number | None = Field(None, ge=0.25, le=1000)
    detector: Annotated[str, one_of("auto", "linear", "ml", "zf", "mmse")] = "auto"

    @model_validator(mode="after")
    def _have_a_meaning_together(self) -> Self:
        for key, (owner, values) in PARAMETERS.items():
            given, chosen = getattr(self, key) is not None, getattr(self, owner)
            if given and chosen not in values:
                raise StbcError(
                    f"{key}: has no meaning with {owner} = {chosen}. "
                    f"Set {owner} to {' or '.join(values)}, or remove {key}."
                )
            if not given and chosen in values and key in _EXAMPLES:
                raise StbcError(
                    f"{owner}: {chosen} needs {key}. Add {key} = {_EXAMPLES[key]}, say."
                )
        for key in ("doppler", "tx_correlation", "rx_correlation"):
            if getattr(self, key) and self.channel in ("awgn", "nakagami"):
                raise StbcError(
                    f"{key}: has no meaning with channel = {self.channel}, whose paths are not "
                    f"Gaussian scatter. Use rayleigh or rician, or remove {key}."
                )
        return self
