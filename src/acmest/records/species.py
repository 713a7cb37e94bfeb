"""Species groups, by four-letter code. They cover acmeR's groups; its "huge" birds count as large."""

_CODES = {
    "bats": "BBBA LBBA SHBA UNBA UNMY UNPI HOBA ERBA MFTB TRBA EPFU LABO LACI LANO MYLU MYSE MYSO PESU TABR",
    "small birds": "ACWO AMGO AMKE AMRO BHCO BHGR BOWA BRBL BUSH EUST FOSP GCSP HOLA LEGO MODO NOFL WCSP WEME WESJ "
    "HOSP RWBL SMBI UNPA",
    "large birds": "AMCR BNOW CAGU CORA GHOW GOEA GREG MALL ROPI RTHA SWHA TUVU UNRA CAGO WITU UNDG BAEA",
}
GROUPS = {name: frozenset(codes.lower().split()) for name, codes in _CODES.items()}
GROUPS["birds"] = GROUPS["small birds"] | GROUPS["large birds"]

_ALIASES = {"bat": "bats", "bird": "birds", "small": "small birds", "large": "large birds", "big": "large birds"}


def group_codes(name: str) -> frozenset[str] | None:
    """The lower-case codes of a group such as "bats", "small" or "large_birds"; None for any other name."""
    plain = " ".join(name.casefold().replace("_", " ").replace("-", " ").split())
    return GROUPS.get(_ALIASES.get(plain, plain))
