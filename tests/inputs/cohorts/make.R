# Writes the table of test_formats.py in the formats that need R: run `Rscript make.R` in this folder.
library(haven)

cohort <- data.frame(
  id = c("007", "012", "103", "104"),
  age = c(50, 61, NA, 47),
  bmi = c(22.1, NA, 30.25, 27),
  city = c("Zürich", "New York", NA, "Zürich"),
  entry = as.Date(c("2020-01-31", "1959-12-31", NA, "2024-02-29"))
)
smoking <- c(never = 1, former = 2, current = 3)

stata <- cohort
stata$age <- labelled(c(50, 61, tagged_na("a"), 47), c(refused = tagged_na("a")))
stata$smoker <- labelled(c(3, 1, 2, tagged_na("b")), c(smoking, unknown = tagged_na("b")))
write_dta(stata, "cohort.dta")

spss <- cohort
spss$age <- labelled_spss(c(50, 61, 998, 47), c(refused = 998), na_range = c(990, 999))
spss$smoker <- labelled_spss(c(3, 1, 2, 9), c(smoking, unknown = 9), na_values = 9)
write_sav(spss, "cohort.sav")
saveRDS(spss, "labelled.rds", compress = "xz")

cohort$smoker <- factor(c("current", "never", "former", NA), names(smoking))
saveRDS(cohort, "cohort.rds")

sas <- transform(cohort, smoker = as.character(smoker))
write_xpt(sas, "cohort.xpt")
suppressWarnings(write_sas(sas, "cohort.sas7bdat"))

others <- data.frame(
  ill = c(TRUE, NA, FALSE),
  visit = 1:3,
  stay = as.difftime(c(36, NA, 48), units = "hours"),
  seen = as.POSIXct(c("2020-06-01 00:30", "2020-06-02 00:00", NA), tz = "Europe/Berlin"),
  dose = factor(c(10, 20, 1)),
  row.names = c("Ann", "Bo", "Cy")
)
others$notes <- list(1, "a", NULL)
saveRDS(others, "others.rds")
