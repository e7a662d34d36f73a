"""The usual names of each kind of column, as patterns for a header's lower-case words. The likeliest come first."""

SITES = (
    *("sites?", "country|cntry", "region", "area", "state", "province", "district", "cent(re|er)", "city", "county"),
    *(
        "location",
        "clinic",
        "hosp(ital)?",
        "facility",
        "institution|inst",
        "lab(oratory)?",
        "study|trial",
        "school|sch",
    ),
)
CLUSTER = r"cluster|psu|village|school|sch|community|class(room)?|household|hh|hosp(ital)?|clinic|practice"
TREATMENTS = (
    *(r"trt(\d\d)?p", r"treat\w*", r"trt(\d\d)?[ap]?n?|tx", r"(act)?arm(cd)?", r"assign\w*|alloc\w*", "intervention"),
    *(r"randomi[sz]\w*|rand|rand ?(group|grp)", r"rx\w*", "condition|cond", "class ?type|cltype", "experimental"),
)
BARE_TREATMENT = r"[tdz]"  # Only as the whole name of a column of 0 and 1.
CONTROL = r"control|ctrl|placebo|pbo|sham|comparison|untreated|regular|usual care|tau|wait\w*|standard|none|no|n|false"
ARM = r"treat\w*|intervention|active|small|yes|y|true"
NO_ARM = r"screen failure|scrnfail|not (assigned|treated|randomi[sz]ed)|notassgn"

WAVES = (r"a?visit( ?name)?", r"a?visit ?(n|num|no)", r"wave|time ?point|(redcap )?event name|survey round")
LOOSE_WAVES = r"round|time|period|phase|session|occasion|week|month|year|grade|post"  # Only where people repeat.
PARAMETER = r"paramcd|param|[a-z]{2}testcd"
FIRST_WAVE = r"base\w*|screen\w*|pre\w*|unscheduled|enrol\w*"
LAST_WAVE = r"endline|final|post\w*|follow ?up"

OUTCOME = r"outcomes?\d*|y\d*|dv|aval|endpoint|endline|post(test)?\d*|follow ?up\d*|fu\d*|primary"
# A short prefix may be glued on, as in FDEAD or lnwage.
OUTCOME_FAMILIES = (
    r"\w{0,2}(died|dead|death\w*|mortal\w*|surviv\w*|alive|recover\w*|cured?|relapse\w*|remission|response|healed)",
    r"(\w{0,3})(earn\w*|income|wages?|profits?|revenues?|consum\w*|expend\w*|savings?|assets?|sales|yield)|employ\w*",
    r"\w{0,3}(read(ing)?|math\w*|mach|listen\w*|literacy|numeracy|vocab\w*|science|spelling|writing|skills|gpa|achieve\w*)(ss|k|\d+)?"
    r"|\w*scores?\d*|tests?|passed|success|results?|attend\w*|graduat\w*",
    r"chg|change|pain|depress\w*|anxiety|phq\d*|gad\d*|bdi\w*|qol|wellbeing|satisfaction|rating",
)
BASELINE = (
    r"\w*baseline\w*|base\w{0,6}|bl|bsl|pre(test\w*|score|treat\w*|earn\w*)?|prev\w*|prior\w*|before|initial|lag\w*"
    r"|(t|w|v|wave|time|day|week|month) ?0+|admission|entry|screen\w*|history|[a-z]{2,}bl"
)
BACKGROUND = (
    r"age\w{0,5}|sex|gender|female|male|girl|boy|woman|race\w?|ethnic\w*|minorit\w*|minrty|black|hispanic|white"
    r"|married|marital|educ\w*|lunch|frl|\w*ses|urban|rural|smok\w*|caste|religion|language|height|bmi|hh ?size"
    r"|household size|x\d*|group|stratum|strata"
)
IDENTIFIER = (
    r"(?!(co|a)vid|\w*paid|\w*valid|fluid|lipid|acid|rapid|mid|kid|aid|\w*oid)\w*id\d?|ids?|uuid|\w*code|[a-z]{3,}cd|key"
    r"|[a-z]{3,}num|(subj|rand|pat|pt|case|hh|serial|roll|rec)\w*(no|nr)|\w*seq|serial|rownames|unnamed|index"
    r"|zip|phone|lat|lon|\w*latitude|\w*longitude|interviewer|enumerator|version|progress|finished|status code"
)
TIME = (
    r"\w*date|\w*time|timestamp|dob|\w+dt[mc]?|[a-z]{1,4}dy|years?|yr|months?|days?|weekday|hours?|min|minutes?"
    r"|sec|seconds?|(hour|min|day)local|clock|hhmm|start|end|\w*delay|\w*duration|\w*dur"
)
FLAG = r"[a-z]{3,}(\d\d)?f[ln]|complete"  # CDISC's flags for populations, and REDCap's for forms.
WEIGHT = r"((sampl\w+|survey|design|hh|household|person|final|pop|ipw|[psf]) ?)?(weights?|wgt|wt|w)|ipw"
