# R's objects go in as they are, and R's objects come out. Each case prints its name, and "ok" or what went wrong.

case <- function(name, code) {
  outcome <- tryCatch({ code; "ok" }, error = conditionMessage, warning = conditionMessage)
  cat(name, ": ", gsub("\n", " ", outcome), "\n", sep = "")
}
same <- function(found, expected) {
  if (!length(expected) || !isTRUE(differences <- all.equal(found, expected, check.attributes = FALSE))) stop(differences)
}
refused <- function(code, words) {
  said <- tryCatch({ code; "it was accepted" }, kinloss_error = conditionMessage)
  if (!grepl(words, said, fixed = TRUE)) stop(said)
}
survival <- function(rates, sex = 1) t(matrix(rates$survival[, sex, ], dim(rates$survival)[1]))

usa <- kinloss$example("usa-2003")
sweden <- kinloss$read_rates(mortality = swe_px, fertility = swe_asfr, population = swe_pop)
p <- swe_px[, "2015"]
f <- swe_asfr[, "2015"]
hazards <- rbind(cancer = rep(1, 101), other = rep(3, 101))

case("matrices keep their ages and years", {
  stopifnot(identical(sweden$years, 1990:2018))
  same(survival(sweden), swe_px)
  same(t(sweden$population[, 1, ]), swe_pop)
  turned <- kinloss$read_rates(mortality = t(swe_px), fertility = swe_asfr[16:50, 29:1], years = 2000:2003)
  same(survival(turned), swe_px[, 11:14])
  same(t(turned$fertility[, 1, ]), swe_asfr[, 11:14])
})

case("a matrix without its years is refused", {
  refused(kinloss$read_rates(mortality = unname(swe_px), fertility = swe_asfr), "years")
  refused(kinloss$Rates$from_arrays(unname(swe_px[1:29, ]), f[1:29], years = 1990:2018), "dimnames")
  same(survival(kinloss$read_rates(mortality = unname(swe_px), fertility = f, years = c(1990, 2018))), swe_px)
})

case("vectors are by age, and their names count", {
  same(survival(kinloss$read_rates(mortality = unname(p), fertility = unname(f)))[, 1], p)
  same(kinloss$read_rates(mortality = p, fertility = f[16:50])$fertility[1, 1, ], f)
  same(survival(kinloss$read_rates(mortality = swe_px[, "2015", drop = FALSE], fertility = f))[, 1], p)
  same(survival(kinloss$read_rates(mortality = xtabs(p ~ age, data.frame(age = 0:100, p)), fertility = f))[, 1], p)
  girls <- setNames(seq(0.48, 0.49, length.out = 29), 2018:1990)
  same(kinloss$read_rates(mortality = swe_px, fertility = f, female_share = girls)$female_share, rev(girls))
  qx <- 1 - p
  same(survival(kinloss$read_rates(mortality = qx, fertility = f, mortality_measure = "qx"))[, 1], p)
  same(survival(kinloss$read_rates(mortality = 1 - qx, fertility = f))[, 1], p)
  refused(kinloss$read_rates(mortality = replace(p, 31, NA), fertility = f), "30")
})

case("two sexes come as a list, or as DemoKin's columns", {
  listed <- kinloss$read_rates(mortality = list(male = swe_px^2, female = swe_px), fertility = swe_asfr, year = 2015)
  columns <- kinloss$read_rates(mortality = cbind(pf = unname(p), pm = p^2), fertility = cbind(ff = f, fm = f / 2))
  same(survival(listed, 2)[, 1], p^2)
  same(columns$survival, listed$survival)
  same(columns$fertility[1, 2, ], f / 2)
})

case("causes come as DemoKin's Hf", {
  for (given in list(hazards, unname(hazards), `colnames<-`(hazards, 0:100), t(`colnames<-`(hazards, 0:100)))) {
    rates <- kinloss$read_rates(mortality = p, fertility = f, causes = given)
    same(rates$cause_shares[1, 1, 50, ], c(0.25, 0.75))
    if (!is.null(dimnames(given))) same(rates$causes, c("cancer", "other"))
  }
  yearly <- list(`2015` = hazards, `2016` = hazards * c(3, 1))
  rates <- kinloss$read_rates(mortality = swe_px, fertility = swe_asfr, causes = yearly, years = c(2015, 2016))
  same(rates$cause_shares[, 1, 50, 1], c(0.25, 0.5))
})

case("factors are their labels, and row names may be ages", {
  long <- data.frame(
    age = factor(as.character(0:100)), sex = factor(rep(c("female", "male"), each = 101), c("male", "female")),
    px = c(p, p^2), fx = unname(f), region = factor("Skåne"), row.names = NULL
  )
  rates <- kinloss$read_rates(mortality = long[202:1, ], where = c(region = "Skåne"), sexes = factor("two"))
  same(rates$survival[1, , ], rbind(p, p^2))
  wide <- kinloss$read_rates(mortality = as.data.frame(swe_px), fertility = as.data.frame(swe_asfr)[16:50, ])
  same(wide$fertility, sweden$fertility)
  table <- kinloss$project(usa, kin = factor(c("siblings", "parents")), ages = factor(c(80, 30)))$table()
  stopifnot(setequal(table$kin, c("parents", "siblings")), setequal(table$age_focal, c(30, 80)))
})

case("from_arrays follows the dimnames", {
  rates <- kinloss$Rates$from_arrays(swe_px, t(swe_asfr)[29:1, ], causes = hazards, female_share = 0.5)
  stopifnot(identical(rates$years, 1990:2018), identical(rates$causes, c("cancer", "other")))
  same(rates$fertility, sweden$fertility)
  same(survival(kinloss$Rates$from_arrays(rev(p), unname(f), years = 2015))[, 1], p)
  refused(kinloss$Rates$from_arrays(swe_px, swe_asfr[, -1]), "needs each of these once")
  refused(kinloss$Rates$from_arrays(p[-1], f[-1]), "needs each of these once")
})

case("scenarios follow the dimnames", {
  factors <- swe_px * 0 + rep(1:29, each = 101)
  same(survival(kinloss$scale_cause(sweden, "all", factors[101:1, ])), swe_px^factors)
  men <- kinloss$scale_cause(usa, "all", c(male = 2, female = 1))
  same(men$survival[1, , ], usa$survival[1, , ]^c(1, 2))
  refused(kinloss$add_cause(sweden, "war", c(`20` = 0.1, `21` = 0.1)), "needs each of these once")
  war <- kinloss$add_cause(sweden, "war", 0.1, ages = c(20, 30), years = 2000)
  stopifnot(sum(abs(survival(war) - swe_px) > 1e-9) == 2)
})

case("stages and parity", {
  chances <- cbind(`1` = f, `2` = f, `3` = f / 2)
  rates <- kinloss$read_rates(mortality = p, parity = chances)
  same(rates$stages$fertility[1, 1, , ], chances)
  junk <- `rownames<-`(chances, rep("row", 101))
  same(kinloss$read_rates(mortality = p, parity = junk)$stages$fertility, rates$stages$fertility)
  refused(kinloss$read_rates(mortality = p, parity = chances[16:50, ]), "needs each of these once")
  stopifnot(nrow(kinloss$project(rates, kin = "siblings", stage_kin = c(0, 1), focal_stage = 0, ages = 40)$table()) == 2)
  moves <- data.frame(from = factor(c("well", "well")), to = c("well", "ill"), probability = c(0.9, 0.1))
  same(kinloss$with_stages(usa, moves)$stages$names, c("well", "ill"))
})

case("whole numbers arrive as doubles", {
  simulation <- kinloss$simulate(usa, families = 1e3, seed = 2^40, threads = 1, ages = c(0, 18), kin = "parents")
  same(c(simulation$families, simulation$seed), c(1000, 2^40))
  same(length(unique(simulation$people(3)$family)), 3)
  same(unique(kinloss$project(sweden, cohort = 2000, ages = seq(0, 10, 5))$table()$year), c(2000, 2005, 2010))
  same(sweden$between(2000, 2001)$in_year(2001)$years, 2001)
  same(kinloss$Departures(spacing = 2, crisis_variance = 1, crisis_year = 2000)$spacing, 2)
  trend <- kinloss$bereavement$follow_trend(sweden, c(1990, 2000), base = 2000)
  same(survival(trend)[1:60, 11], swe_px[1:60, 11])
  lost <- kinloss$distribution(usa, kin = "parents", ages = 50, since = 18)$distributions
  same(lost$sel(kin = "parents", measure = "cumulative_deaths", cause = "all", age_focal = 50)$at_least(3), 0)
  refused(kinloss$project(usa, ages = 1.5), "whole number")
})

case("NULL is the default, and NA is refused", {
  same(kinloss$read_rates(mortality = p, fertility = f, step = NULL, year = NULL)$step, 1)
  same(kinloss$project(usa, focal_sex = NULL, gkp = NULL, ages = NULL)$table(), kinloss$project(usa)$table())
  refused(kinloss$project(usa, year = NA), "year is NA")
  refused(kinloss$project(usa, kin = c("parents", NA)), "kin has an NA in place 2")
  refused(kinloss$project(usa, kin = y ~ x), "kin is an R formula")
  refused(kinloss$projet, "Did you mean 'project'?")
})

case("weights are named vectors or R functions", {
  model <- kinloss$analyse(kinloss$project(usa))
  living <- function(...) as.numeric(model$living(by = NULL, ages = c(30, 50), ...)$value)
  same(living(kin = c(parents = 2, siblings = 0.5)), 2 * living(kin = "parents") + living(kin = "siblings") / 2)
  same(living(weight = c(`65` = 1)), living(weight = as.numeric(0:110 >= 65)))
  same(living(weight = function(age_kin, age_focal) ifelse(age_kin >= age_focal + 35, 1, 0))[1], living(weight = c(`65` = 1))[1])
  same(living(weight = cbind(male = rep(0, 111), female = 1)), living(sex = "female"))
  stopifnot(nrow(as.data.frame(model$dependants(independent = c(16, 65), ages = 40, by = NULL))) == 3)
  stopifnot(nrow(as.data.frame(model$living(age_groups = 0, ages = 40, by = NULL))) == 1)
})

case("a counterfactual is an R function", {
  cured <- function(rates) kinloss$scale_cause(rates, "all", 0.5)
  bereaved <- function(other) {
    as.data.frame(kinloss$bereaved(usa, kin = "mother", ages = 0:17, families = 0, counterfactual = other))
  }
  same(bereaved(cured), bereaved(cured(usa)))
})

case("tables come back as data frames", {
  pandas <- reticulate::py_eval(convert = FALSE, paste(
    "__import__('types').SimpleNamespace(table=(pd := __import__('pandas')).DataFrame({",
    "'whole': pd.array([1, None], 'Int64'), 'text': ['é', None], 'flag': pd.array([True, None], 'boolean'),",
    "'group': pd.Categorical(['b', None], ['b', 'a']), 'large': [2**40, 1], 'number': [float('nan'), float('inf')]}))"
  ))
  frame <- as.data.frame(structure(list(), held = reticulate::import("kinloss.r.values")$Held(pandas), class = "kinloss_object"))
  expected <- data.frame(
    whole = c(1L, NA), text = c("é", NA), flag = c(TRUE, NA), group = factor(c("b", NA), c("b", "a")),
    large = c(2^40, 1), number = c(NA, Inf)
  )
  stopifnot(identical(frame, expected))
  tables <- kinloss$project(usa, ages = 30)$tables
  stopifnot(all(vapply(tables, is.data.frame, TRUE)), is.character(tables[["kin.csv"]]$kin))
  same(kinloss$read_rates(mortality = tables[["rates.csv"]], causes = tables[["causes.csv"]])$survival, usa$survival)
})

case("results are saved, loaded, printed and drawn", {
  folder <- tempfile()
  kinloss$save(kinloss$project(usa, kin = "parents"), folder)
  result <- kinloss$load(folder)
  stopifnot(any(grepl("usa-2003", capture.output(print(result)))), "table" %in% names(result))
  result$figures()[[1]]$savefig(file.path(folder, "figure.png"), dpi = 30)
  stopifnot(file.size(file.path(folder, "figure.png")) > 0)
})
