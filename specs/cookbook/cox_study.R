library(survival)

# A Cox model with inverse probability weights. Propensities are kept between `trim` and 1 - `trim`.
weighted_cox <- function(data, trim) {
  propensity <- fitted(glm(A ~ L, family = binomial, data = data))
  propensity <- pmin(pmax(propensity, trim), 1 - trim)
  data$weight <- ifelse(data$A, 1 / propensity, 1 / (1 - propensity))
  fit <- coxph(Surv(T_time, T_status) ~ A, data = data, weights = weight, robust = TRUE)
  list(estimate = coef(fit), se = sqrt(vcov(fit)), largest_weight = max(data$weight))
}
