class Curve:
    title: str
    has_slope: bool
    has_plateau: bool
    uses_background: bool
    def extra_risk(self, ratio: float, bmr: float, b: float, s: float, v: float) -> float: ...

CURVES: dict[str, Curve]
