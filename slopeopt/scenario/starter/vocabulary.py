"""Usual names, as patterns for lower-case words.

Those in the first part are plain evidence, and must match a whole header or value. The rest match some of its words.
"""

_NUMBERED = r"( ?(id|name|code|no|nr|num|number))?"
SITE = rf"(study |trial )?site{_NUMBERED}"
PLACE = (
    r"(study |trial )?(cent(re|er)|clinic|hospital|country|region|province|district|county|city|town|school|lab|study)"
    + _NUMBERED
)
# These may be something else, such as a plot's area. They are rivals to a place, and taken only in a summary.
PERHAPS_PLACE = rf"(area|state|location|setting|trial|facility|inst(itution)?){_NUMBERED}"
TREATMENT = (
    r"(study )?(treat(ment|ed)?|trt(\d\d)?[ap]?|tx|rx|arm|assign(ed|ment)|allocation|intervention)( group| arm)?"
)
PLAIN_CONTROL = r"control|placebo"
CONTROL = (
    r"(\d )?(control|ctrl|placebo|pbo|sham|comparison|untreated|usual care|standard( care)?|wait ?list|none)"
    r"( group| arm)?"
)
ARM = r"treat(ment|ed)?|intervention|active"
NO_ARM = r"screen failure|not (assigned|treated|randomi[sz]ed)"
OUTCOME = r"(primary )?outcome"
OTHER_OUTCOME = r"y|aval"
SEX = r"sex|gender|female|male"
PERSON = rf"(record|subject|participant|patient|person|pupil|student|respondent){_NUMBERED}|u?subjid|p?id"
VISIT = r"a?visit( ?(name|n|no|num|number))?|wave|time ?point|(redcap )?event name|survey round"
PERHAPS_VISIT = r"round|time|period|week|month|year"  # Only where people repeat.
FIRST_VISIT = r"(base ?line|screening|pre|enrol\w*|unscheduled)\b.*"
LAST_VISIT = r"(end ?line|final|post)( ?test| visit| arm \d+)?"
PARAMETER = r"paramcd|[a-z]{2}testcd"
SUMMARY_PARAMETER = r"outcome|measure|variable"
WEIGHT = r"(sampl\w+|survey|design|[ps]) ?(weights?|wgt|wt)|wgt|ipw"
CLUSTER = rf"(cluster|psu|village|school|community){_NUMBERED}"

SITE_WORDS = r"site|cent(re|er)|clinic|hosp\w*|country|cntry\w*|region|district|school\w*|village|block"
ARM_WORDS = r"treat\w*|trt\w*|tx|rx\w*|arm|assign\w*|alloc\w*|random\w*|intervention|group|condition|drug|class type"
OUTCOME_WORDS = r"outcomes?\d*|y\d*|aval|dv|endpoint|primary"
LATER_WORDS = r"end|endline|el|post\w*|follow ?up\d*|fu\d*|final|chg|change"
SUBJECT_WORDS = (
    r"\w?(died|dead|death\w*|recover\w*)|mortality|surviv\w*|status|response|earn\w*|income|pay|wages?|profits?"
    r"|consum\w*|yield|scores?|read(ing)?|math\w*"
)
BASELINE_WORDS = r"baseline|base|bl|bsl|pre|pretest|prior|lag\w*|controls?"
BACKGROUND_WORDS = rf"{SEX}|age|race|ethnic\w*|minority|married|educ\w*|schooling|lunch|ses|wealth|urban|rural|smok\w*"
COVARIATE_WORDS = f"{BACKGROUND_WORDS}|{BASELINE_WORDS}"
STRATUM_WORDS = f"{BACKGROUND_WORDS}|group|strat(um|a)"
ARM_IN_HEADER = rf"{CONTROL}|{ARM}|trt|drug|exp(erimental)?|(arm|group) ?\w?|[tce]"
BOOKKEEPING_WORDS = r"u?subjid|p?id|code|date|time|duration|year|month|day|weights?|wgt"

# For a list of sites. The first two must match a whole header.
SITE_SIZE = (
    r"(total |num(ber)? (of )?|n )?(enrol+(ment|ed)|pupils|students|patients|households|people|population)|size|n"
)
PERSON_COST = r"(person|pupil|student|patient|unit) costs?|costs? per (person|pupil|student|patient|head)"
COST_WORDS = r"costs?"
IDENTIFIER_WORDS = r"id|code|zip|zipcode|postcode|phone|telephone|urn|fips"

# For a published table. Each matches a whole header, but OTHER_NAMES may stand beside an arm's name.
TRIAL = rf"(site|study|trial|studlab){_NUMBERED}|study or subgroup|study label"
PERHAPS_TRIAL = rf"(first )?authors?( name| year)?|name|source|reference|citation|id|{PLACE}|{PERHAPS_PLACE}"
RISK_RATIO = r"rr|risk ratio|relative risk"
ODDS_RATIO = r"or|odds ratio"
OTHER_RATIO = r"hr|hazard ratio|irr|rate ratio"
_RATIO = rf"(?:{RISK_RATIO}|{ODDS_RATIO}|{OTHER_RATIO}|ratio)"
LOG = r"(?:log|ln) ?"
DIFFERENCE = r"s?md|wmd|rd|ate|(std |standardi[sz]ed )?(mean |risk )?diff(erence)?|(cohens? (s )?)?d|(hedges )?g"
_ESTIMATE = rf"(?:(effect )?est(imate)?|(treatment )?effect( size)?|yi|es|te|giv mean|{LOG}{_RATIO}|{DIFFERENCE})"
_SE = r"sei?|s e|sem|st(d|andard)? ?err(or)?"
_LIMIT = rf"(?:(95 ?)?(ci|conf|{_RATIO}|{_ESTIMATE}) ?)?(?:{{}})( ?(95|ci|cl|limit|bound|{_ESTIMATE}))*"
EFFECT_PARTS = {
    "estimate": _ESTIMATE,
    "ratio": _RATIO,
    "se": rf"(giv |{_ESTIMATE} )?({_SE})|se ?{_ESTIMATE}",
    "variance": rf"({_ESTIMATE} )?(vi?|var|variance)|(v|var) ?{_ESTIMATE}",
    "lower": _LIMIT.replace("{}", "lower|low|lo|lb|ll|lcl|lci") + "|ci start",
    "upper": _LIMIT.replace("{}", "upper|high|hi|ub|ul|ucl|uci") + "|ci end",
    "n": r"ni?|total n|n total|sample size",
}
SHORTHAND = r"^(n|m|mean|sd|se|x|r|events?|total) ?([12tce]?) ?i?$"  # A statistic and its arm, as in n1i or xt.
OTHER_NAMES = {"events": r"(?<!non )cases|deaths?|(?<!non )responders|x|r", "mean": r"m", "n": r"randomi[sz]ed"}
FOURFOLD_CELLS = {
    **dict.fromkeys(["ai", "tpos"], "events 1"),
    **dict.fromkeys(["bi", "tneg"], "non events 1"),
    **dict.fromkeys(["ci", "cpos"], "events 2"),
    **dict.fromkeys(["di", "cneg"], "non events 2"),
}
