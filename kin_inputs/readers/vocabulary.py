"""The names that people give their columns, as keys: letters and digits alone, without accents."""

KEYS = {
    "age": "age ages x agex agegroup agegroups agegrp agename agegroupname ageyears ageinyears ageclass agelabel "
    "agegrpstart agestart exactage ageofmother mothersage ageofmothers ageoffather ardy edad alter eta idade "
    "leeftijd alder ika",
    "year": "year years time period calendaryear yr year1 yearid timeperiod timelabel refdate referencedate "
    "referenceperiod ano annee jahr zeit anno periodo jaar perioden ar tid vuosi",
    "sex": "sex gender sexname sexo sexe geschlecht sesso geslacht kon kjønn køn sukupuoli",
    "cause": "cause causes causename causeofdeath cod",
    "country": "country countryname location locationname name area countryorarea countrycode code cntry "
    "popname iso3 iso3code iso2 iso2code locid locationid geo geopoliticalentity refarea locationcode iso3alphacode "
    "iso2alphacode regionsubregioncountryorarea majorarearegioncountryorarea",
    "group": "group causegroup",
}
QUANTITIES = {
    "px": "px npx 1px pxn survival survivalprobability probabilityofsurviving probabilityofsurvival probsurv",
    "qx": "qx nqx 1qx qxn probabilityofdying probabilityofdeath deathprobability deathprob probdeath",
    "mx": "mx nmx 1mx mxn deathrate deathrates mortalityrate mortalityrates centraldeathrate asdr asmr",
    "ax": "ax nax",
    "lx": "lx survivors numberoflives",
    "ex": "ex lifeexpectancy lifeexp lifexp",
    "deaths": "deaths death numberofdeaths deathcount deceased",
    "population": "population pop exposure exposures personyears",
    "fx": "fx nfx asfr fertility fertilityrate fertilityrates agespecificfertilityrate birthrate",
    "percent_fx": "pasfr percentasfr percentfx",
    "tfr": "tfr totalfertility totalfertilityrate",
    "births": "births livebirths numberofbirths",
    "share": "share shares proportion fraction percent",
    "female_share": "femaleshare",
    "sex_ratio": "srb sexratio sexratioatbirth",
    "parent_ages": "parentages",
    "value": "value val rate obsvalue",
}
# What a name that is a whole phrase describes. The first to match counts.
PHRASES = {
    "ex": r"^(average |remaining |period )*(life expect|expectation of life)|lebenserwartung",
    "qx": r"^probabilit\w+ of (dying|death)|^death probabilit|^sterbewahrsch",
    "px": r"^probabilit\w+ of surviv\w+ between|^uberlebenswahrsch",
    "lx": r"^(number of )?survivors\b|^number (of lives|surviving|(left )?alive)|^uberlebende",
    "mx": r"^(age.specific |central )(death|mortality) rates?$",
    "fx": r"^age.specific (fertility|birth) rates?$",
    "population": r"^(mid.year |mean |average |estimated |resident )*population( (on|at|size)\b.*)?$",
}
