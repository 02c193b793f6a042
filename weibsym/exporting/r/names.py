"""What a family's functions are called in R, so that none masks a function of R's unawares."""

import unicodedata

from weibsym.exporting.r.dialect import RESERVED
from weibsym.exporting.text import identifier, in_ascii

# What R attaches at its start that opens with d, p, q, r or h, apart from its distributions.
_OF_R = frozenset(
    """
    data dataentry date de debug debugcall debugger debuggingState debugonce decompose
    defaultDumpName defaultPrototype delayedAssign deltat demo dendrapply densCols density deparse
    deparse1 deriv deriv3 det detach determinant dev2bitmap devAskNewPage deviance
    deviceIsInteractive dfbeta dfbetas dffits dget diag diff diffinv difftime digamma dim dimnames
    dir dirname dist dmultinom dontCheck doPrimitiveMethod dotchart double dput dQuote drop drop1
    droplevels dump dumpMethod dumpMethods duplicated dynGet hasArg hashtab hasLoadAction hasMethod
    hasMethods hasName hasTsp hat hatvalues hcl hclust head heatmap help hist history hsearch_db
    hsearch_db_concepts hsearch_db_keywords hsv pacf package_version packageDate packageDescription
    packageEvent packageHasNamespace packageName packageNotFoundError packageSlot
    packageStartupMessage packageStatus packageVersion packBits page pairlist pairs palette par
    parse parseNamespaceFile paste paste0 pcre_config pdf pdfFonts person personList persp pi pico
    pictex pie pipe plclust plot pmatch pmax pmin png points poisson poly polygon polym polypath
    polyroot possibleExtends postscript postscriptFonts power ppoints ppr prcomp predict preplot
    pretty prettyNum princomp print printCoefmat prmatrix prod profile prohibitGeneric proj promax
    prompt promptClass promptData promptImport promptMethods promptPackage proportions prototype
    provideDimnames psigamma pushBack pushBackLength qqline qqnorm qqplot qr quantile quarters
    quartz quartzFont quartzFonts quasi quasibinomial quasipoisson quit quote rainbow range rank
    rapply rasterImage raw rawConnection rawConnectionValue rawShift rawToBits rawToChar rbind
    rbind2 rcond readBin readChar readCitationFile readline readLines readRDS readRenviron
    reconcilePropertiesAndPrototype recordGraphics recordPlot recover rect reformulate regexec
    regexpr registerImplicitGenerics registerS3method registerS3methods regmatches relevel relist
    rematchDefinition remhash remove removeClass removeGeneric removeMethod removeMethods
    removeSource removeTaskCallback reorder rep rep_len repeat replace replayPlot replicate
    replications representation require requireMethods requireNamespace resetClass resetGeneric
    reshape resid residuals restartDescription restartFormals retracemem return returnValue rev rgb
    rgb2hsv rle rm rmultinom round row rowMeans rownames rowsum rowSums rstandard rstudent rtags rug
    runmed rWishart
    """.split()  # noqa: SIM905
)
_NAMELESS = "law"


def stem_of(name: str) -> tuple[str, list[str]]:
    """What follows d, p, q, r and h, and what the user must be told of it."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    if not identifier(bare, "").strip("_"):
        told = f"The name {in_ascii(name)} has no Latin or Greek letter, so the functions are"
        return _NAMELESS, [f"{told} d{_NAMELESS}, p{_NAMELESS} and so on. Rename the family."]
    # R would read a name such as .3p_law as a number.
    stem = "_".join(filter(None, identifier(bare, "f").split("_")))
    if taken := [letter + stem for letter in "dpqrh" if letter + stem in _OF_R | RESERVED]:
        told = f"R has its own {' and '.join(taken)}, so the functions are"
        return f"{stem}_", [f"{told} d{stem}_, p{stem}_ and so on."]
    if stem == "f":  # seldom meant as the law of that name, unlike weibull or t
        return stem, ["df, pf, qf and rf mask R's F distribution, which stays as stats::df."]
    return stem, []
