"""The names of the choices, apart so that the command line has them without NumPy."""

from enum import StrEnum


class Model(StrEnum):
    GENERIC = "generic"
    VSMB = "vsmb"
    PAM2 = "pam2"

    @property
    def label(self) -> str:
        return {"vsmb": "VSMB", "pam2": "PAM2nd"}.get(self, self.value)


class PetMethod(StrEnum):
    BAIER_ROBERTSON = "baier-robertson"
    PENMAN_MONTEITH = "penman-monteith"
