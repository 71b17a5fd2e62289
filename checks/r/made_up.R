# Made-up rates, under the names and in the shapes of DemoKin's data: a row for each age and a column for each year.
by_age_and_year <- function(rate) {
  structure(outer(0:100, 1990:2018, rate), dimnames = list(0:100, 1990:2018))
}
swe_px <- by_age_and_year(function(age, year) exp(-(3e-4 + 2e-5 * exp(0.1 * age)) * 0.98^(year - 1990)) * (age < 100))
swe_asfr <- by_age_and_year(function(age, year) 1.9 * dnorm(age, 28 + (year - 1990) / 10, 5) * (age %in% 15:49))
swe_pop <- by_age_and_year(function(age, year) round(6e4 * exp(-(age / 80)^6) + 10 * (year - 1990)))

# A stand-in for DemoKin's kin(). It has that function's codes and columns, and computes a woman's mother only.
kin <- function(p, f) {
  alive <- cumprod(c(1, p[-101]))
  growth <- uniroot(function(r) sum(exp(-r * 1:101) * alive * f / 2.04) - 1, c(-0.1, 0.1), tol = 1e-12)$root
  mothers <- prop.table(exp(-growth * 0:100) * alive * f)
  living <- numeric(101)
  for (age in 0:100) {
    living[age + 1] <- sum(mothers)
    mothers <- c(0, (mothers * p)[-101])
  }
  list(kin_summary = structure(
    data.frame(age_focal = 0:100, kin = "m", year = NA, cohort = NA, count_living = living),
    class = c("tbl_df", "tbl", "data.frame")
  ))
}
