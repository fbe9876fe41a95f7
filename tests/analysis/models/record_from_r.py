"""Rewrites recorded_from_r.json, which holds R's fits of these methods to cohort.csv.

It needs R with MASS, sandwich and survival. The tests only read its result.
"""

import json
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
RIGHT_SIDES = [
    "1", "0 + C + A", "A + C - 1", "0 + L + L:C + A", "A * L", "C * A", "L:A + C", "A:C - 1", "A:L + A:C", "C / L",
    "A + L %in% C", "(A + L + C)^2", "A * L * C - A:L:C", "A * L * C", "L + I(L^2) + log(w)", "factor(g) * A",
    "A + M", "A + L + I(2 * L) + w", "A + (L > 0)", "I(L - mean(L)) * A", 'relevel(C, ref = "mid") + L',
    "A + offset(L) + offset(w)", "-1 + L", "A:L:C + A:w", "0 + A:C + L",
]  # fmt: skip
ERRORS = [
    {}, {"robust": True}, {"cluster": "id"}, {"weights": "k"}, {"weights": "w", "robust": True},
    {"weights": "w", "cluster": "id", "offset": "log(w)", "subset": "L > -1"},
]  # fmt: skip
FORMULAS = [
    ("gaussian", "y ~ A + L"), ("binomial", "D ~ A + L"), ("poisson", "N ~ A + L"), ("negative_binomial", "N ~ A + L"),
    ("cox", "Surv(time, status) ~ A + L"), ("cox", "Surv(stop, status) ~ A + L + strata(g)"),
]  # fmt: skip
LINKS = {
    "gaussian": ["log", "inverse"],
    "binomial": ["probit", "cloglog", "cauchit", "log", "identity"],
    "poisson": ["identity", "sqrt"],
    "negative_binomial": ["identity", "sqrt"],
}
START_STOP = "Surv(start, stop, D) ~ A * L"
METHODS = [
    *({"model": "gaussian", "formula": f"y ~ {side}"} for side in RIGHT_SIDES),
    *({"model": model, "formula": formula, **keys} for model, formula in FORMULAS for keys in ERRORS),
    *(
        {"model": model, "formula": formula.replace("L", "w"), "link": link, **keys}
        for model, formula in FORMULAS
        for link in LINKS.get(model, ())
        for keys in ({}, {"cluster": "id"})
    ),
    {"model": "gaussian", "formula": "y ~ C", "subset": 'C != "low"', "weights": "k - 1"},
    {"model": "binomial", "formula": "cbind(N, k) ~ A + L"},
    {"model": "binomial", "formula": "cbind(N, k) ~ A + L", "robust": True},
    {"model": "poisson", "formula": "D ~ A + L", "robust": True},
    {"model": "cox", "formula": "Surv(time) ~ 0 + C + M"},
    {"model": "cox", "formula": "Surv(stop, status) ~ A + L", "weights": "w"},
    {"model": "cox", "formula": "Surv(stop, status) ~ A + L", "weights": "w", "robust": False},
    {"model": "cox", "formula": "Surv(stop, status) ~ A + g + strata(g, C) + cluster(id)"},
    {"model": "cox", "formula": "Surv(start * 0.1 + 0.2, stop / 10 + 0.2, D) ~ A"},
    {"model": "cox", "formula": "Surv(start, start + time, status) ~ A + L", "cluster": "id"},
    {"model": "cox", "formula": "Surv(time, status) ~ I(-log(time) + L / 10) + strata(g)"},
    *({"model": "cox", "formula": START_STOP, **keys} for keys in ERRORS if "robust" not in keys),
    {"model": "cox", "formula": START_STOP + " + strata(g)", "weights": "w", "cluster": "id"},
]
PREAMBLE = """
suppressMessages({library(MASS); library(sandwich); library(survival)})
d <- read.csv("cohort.csv")
d$C <- factor(d$C, c("low", "mid", "high"))
tight <- glm.control(epsilon = 1e-14, maxit = 500)
show <- function(fit, variance) {
  b <- na.omit(coef(fit))
  df <- if (inherits(fit, "lm") && family(fit)$family == "gaussian") df.residual(fit) else "null"
  cells <- sprintf('"%s": [%.10g, %.10g]', gsub('"', "'", names(b)), b, sqrt(diag(variance)[names(b)]))
  cat(sprintf('{"df": %s, "coefficients": {%s}}\\n', df, paste(cells, collapse = ", ")))
}
"""


def r_code(method):
    model, link = method["model"], method.get("link")
    formula = method["formula"] + (f" + offset({method['offset']})" if "offset" in method else "")
    keys = ["weights", "subset", *(["cluster", "robust"] if model == "cox" else [])]
    given = [
        f"{key} = {method[key]}".replace("True", "TRUE").replace("False", "FALSE") for key in keys if key in method
    ]
    arguments = ", ".join([formula, "data = d", *given])
    if model == "cox":
        call = f"coxph({arguments})"
    elif model == "negative_binomial":
        call = f"glm.nb({arguments}, link = {link or 'log'}, control = glm.control(1e-12, 200))"
    elif model == "gaussian" and not link:
        call = f"lm({arguments})"
    else:
        start = {"log": ", start = c(-1, 0, 0)"}.get(link, "") * (model == "binomial")
        call = f"glm({arguments}, family = {model}({repr(link) if link else ''}), control = tight{start})"
    variance = "vcov(fit)"
    if model != "cox" and "cluster" in method:
        variance = f"vcovCL(fit, cluster = d[rownames(model.frame(fit)), '{method['cluster']}'])"
    elif model != "cox" and method.get("robust"):
        variance = "sandwich(fit)"
    return f"fit <- {call}; show(fit, {variance})"


if __name__ == "__main__":
    script = PREAMBLE + "\n".join(map(r_code, METHODS))
    fits = subprocess.run(["Rscript", "-"], input=script, cwd=HERE, text=True, stdout=subprocess.PIPE, check=True)
    lines = [
        json.dumps({"method": method, **json.loads(fit)})
        for method, fit in zip(METHODS, fits.stdout.splitlines(), strict=True)
    ]
    (HERE / "recorded_from_r.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")
