"""What a family's functions are called in R, so that none masks a function of R's unawares."""

import unicodedata

from weibsym.exporting.r.dialect import RESERVED
from weibsym.exporting.text import identifier, in_ascii

# The names of base R that open with d, p, q, r or h. To mask one would break ordinary code.
_OF_BASE = frozenset(
    """
    date debug debuggingState debugonce delayedAssign deparse deparse1 det detach determinant dget
    diag diff difftime digamma dim dimnames dir dirname dontCheck double dput dQuote drop droplevels
    dump duplicated dynGet package_version packageEvent packageHasNamespace packageNotFoundError
    packageStartupMessage packBits pairlist parse parseNamespaceFile paste paste0 pcre_config pi
    pipe plot pmatch pmax pmin polyroot pretty prettyNum print prmatrix prod proportions
    provideDimnames psigamma pushBack pushBackLength qr quarters quit quote range rank rapply raw
    rawConnection rawConnectionValue rawShift rawToBits rawToChar rbind rcond readBin readChar
    readline readLines readRDS readRenviron regexec regexpr registerS3method registerS3methods
    regmatches remove removeTaskCallback rep rep_len repeat replace replicate require
    requireNamespace restartDescription restartFormals retracemem return returnValue rev rle rm
    round row rowMeans rownames rowsum rowSums
    """.split()  # noqa: SIM905
)
# Those of the other packages that R attaches, apart from its distributions.
_ATTACHED = frozenset(
    """
    data dataentry de debugcall debugger decompose defaultDumpName defaultPrototype deltat demo
    dendrapply densCols density deriv deriv3 dev2bitmap devAskNewPage deviance deviceIsInteractive
    dfbeta dfbetas dffits diffinv dist dmultinom doPrimitiveMethod dotchart drop1 dumpMethod
    dumpMethods hasArg hashtab hasLoadAction hasMethod hasMethods hasName hasTsp hat hatvalues hcl
    hclust head heatmap help hist history hsearch_db hsearch_db_concepts hsearch_db_keywords hsv
    pacf packageDate packageDescription packageName packageSlot packageStatus packageVersion page
    pairs palette par pdf pdfFonts person personList persp pico pictex pie plclust png points
    poisson poly polygon polym polypath possibleExtends postscript postscriptFonts power ppoints ppr
    prcomp predict preplot princomp printCoefmat profile prohibitGeneric proj promax prompt
    promptClass promptData promptImport promptMethods promptPackage prototype qqline qqnorm qqplot
    quantile quartz quartzFont quartzFonts quasi quasibinomial quasipoisson rainbow rasterImage
    rbind2 readCitationFile reconcilePropertiesAndPrototype recordGraphics recordPlot recover rect
    reformulate registerImplicitGenerics relevel relist rematchDefinition remhash removeClass
    removeGeneric removeMethod removeMethods removeSource reorder replayPlot replications
    representation requireMethods resetClass resetGeneric reshape resid residuals rgb rgb2hsv
    rmultinom rstandard rstudent rtags rug runmed rWishart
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
    if taken := [letter + stem for letter in "dpqrh" if letter + stem in _OF_BASE | RESERVED]:
        told = f"R has its own {' and '.join(taken)}, so the functions are"
        return f"{stem}_", [f"{told} d{stem}_, p{stem}_ and so on."]
    if stem == "f":  # seldom meant as the law of that name, unlike weibull or t
        return stem, ["df, pf, qf and rf mask R's F distribution, which stays as stats::df."]
    if masked := [letter + stem for letter in "dpqrh" if letter + stem in _ATTACHED]:
        return stem, [f"This masks R's own {' and '.join(masked)}. Another name avoids that."]
    return stem, []
