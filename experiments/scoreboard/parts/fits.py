"""The parts of `search/local` that only fits use."""

from pymoo_ext.experiments.scoreboard.part import Part, nothing

_STAGE, _MODEL = "local.secant_stage", "local.gauss_newton.GaussNewton"

PARTS: dict[str, Part] = {
    "models of residuals": Part(["fits"], {"residual_store.ResidualStore.at": nothing}),
    "secant steps": Part(["fits"], {f"{_STAGE}._MOST_SECANT_STEPS": (0, 0)}),
    "curvature from secants": Part(["fits"], {f"{_MODEL}.learn": nothing}),
    "a step for each parameter": Part(["rounded-fits"], {f"{_STAGE}.SecantStage._balances": False}),
    "early signs of rounding": Part(
        ["rounded-fits"], {f"{_STAGE}.looks_rounded": nothing, f"{_MODEL}.is_noise": nothing}
    ),
}
