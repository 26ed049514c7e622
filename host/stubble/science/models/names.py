"""The names of the models and PET methods, kept apart so that importing them needs no NumPy."""

from enum import StrEnum


class Model(StrEnum):
    """The name of a soil-water model."""

    GENERIC = "generic"
    VSMB = "vsmb"
    PAM2 = "pam2"

    @property
    def label(self) -> str:
        """The model's name as it is printed, such as "PAM2nd"."""
        return {"vsmb": "VSMB", "pam2": "PAM2nd"}.get(self, self.value)


class PetMethod(StrEnum):
    """The name of a formula for potential evapotranspiration."""

    BAIER_ROBERTSON = "baier-robertson"
    PENMAN_MONTEITH = "penman-monteith"
