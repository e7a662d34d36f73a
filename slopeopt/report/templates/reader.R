  # Text without regard to case, spacing or Unicode form, in any locale.
  # Each of the spellings is a character, followed by what it stands for.
  spellings <- lapply(c(
    @SPELLINGS@
  ), utf8ToInt)
  fold <- function(x) {
    x <- replace(as.character(x), is.na(x), "")
    distinct <- unique(x)
    text <- ifelse(Encoding(distinct) == "latin1" | !validUTF8(distinct), enc2utf8(distinct), distinct)
    known <- vapply(spellings, `[`, 0, 1)
    text <- vapply(text, USE.NAMES = FALSE, FUN.VALUE = "", FUN = function(one) {
      points <- utf8ToInt(one)
      points <- points - 0xFEE0 * (points %in% 0xFF01:0xFF5E)
      points <- as.list(points + 32 * (points %in% 65:90))
      at <- match(unlist(points), known, 0)
      points[at > 0] <- lapply(spellings[at], `[`, -1)
      intToUtf8(as.integer(unlist(points)))
    })
    gsub("^ | $", "", gsub(" ?[|] ?", "|", gsub("[ \t-\r]+", " ", text, perl = TRUE), perl = TRUE))[match(x, distinct)]
  }
  as_number <- function(x) suppressWarnings(as.numeric(x))
  is_blank <- function(x) grepl("^(|[.][a-z]?|nan?|#?n/a|n[.]a[.]|<na>|#(null|div/0|value|ref|num)!|#name[?])$", x)

  # A vector without its class. An integer64 is decoded from its bits, so bit64 need not be loaded.
  bare <- function(x) {
    if (is.factor(x)) return(as.character(x))
    if (!inherits(x, "integer64")) return(as.vector(unclass(x)))
    bytes <- writeBin(as.vector(unclass(x)), raw(), endian = "little")
    parts <- matrix(readBin(bytes, "integer", 4 * length(x), 2, signed = FALSE, endian = "little"), 4)
    high <- parts[3, ] + 2^16 * parts[4, ] - 2^32 * (parts[4, ] >= 2^15)
    y <- 2^32 * high + (parts[1, ] + 2^16 * parts[2, ])
    replace(y, y == -2^63, NA)
  }

  # Yes and no are 1 and 0 in a column that holds no other number. Initials count only in pairs.
  with_words <- function(y, text) {
    words <- @YES_NO@
    for (pair in list(c(y = 1, n = 0), c(t = 1, f = 0))) if (all(names(pair) %in% text)) words <- c(words, pair)
    if (all(y %in% c(0, 1, NA, NaN))) ifelse(is.na(y), words[text], y) else y
  }

  # A code labelled as a non-answer is missing, as is "not sure" at an end of the scale. Yes and no are 1 and 0.
  by_labels <- function(y, codes, labels) {
    unmarked <- function(x) gsub("[\u0300-\u036f'\u2019`\u00b4]", "", x, perl = TRUE)
    words <- function(x) trimws(gsub("\\P{L}+", " ", unmarked(x), perl = TRUE))
    says <- function(x, pattern) grepl(paste0("^(", pattern, ")$"), words(x), perl = TRUE)
    non_answer <- paste0(
      @NON_ANSWER@
    )
    parts <- strsplit(paste0(labels, "/"), "[/,;]| or ", perl = TRUE)
    lost <- is_blank(labels) | says(labels, non_answer) | vapply(parts, function(x) all(says(x, non_answer)), NA)
    undecided <- codes[says(labels, @UNDECIDED@)]
    y[y %in% codes[lost]] <- NA
    firm <- setdiff(y, c(undecided, NA, NaN))
    if (length(firm)) y[y %in% undecided & (y < min(firm) | y > max(firm))] <- NA
    answers <- @ANSWERS@
    truths <- ifelse(y %in% codes, answers[words(labels)][match(y, codes)], y)
    if (all(truths[!is.na(y)] %in% 0:1)) ifelse(is.na(y), NA, truths) else y
  }

  # A column as numbers. The study's `missing` and `recode` change each value in `from` to the one in `to`.
  # A column with no value labels also has each value in `seen` read as the study read it, which is in `read`.
  number <- function(column, from = character(), to = character(), seen = character(), read = character(),
                     had_labels = FALSE) {
    position <- which(fold(names(data)) == fold(column))
    if (length(position) > 1) stop("There are several columns called ", column, ". Rename or remove one.")
    if (!length(position)) stop("There is no column ", column, ". Read a CSV file with check.names = FALSE.")
    original <- data[[position]]
    own <- function(name) if (!is.factor(original)) attr(original, name, exact = TRUE)
    sets <- attr(data, "val.labels")
    in_frame <- if (length(sets) == length(data) && !is.factor(original)) attr(data, "label.table")[[sets[position]]]
    labelled <- Find(length, list(own("labels"), own("value.labels"), in_frame))
    codes <- bare(labelled)
    labels <- fold(names(labelled))
    x <- bare(original)
    x[x %in% c(bare(own("na_values")), codes[own("is_na")])] <- NA
    ends <- bare(own("na_range"))
    if (length(ends) && is.numeric(x)) x[which(x >= ends[1] & x <= ends[2])] <- NA
    # Labels for 1 and 2 can outlive a change of the column to 0 and 1, unless they are haven's.
    is_binary <- is.logical(x) || (is.numeric(x) && 0 %in% x && all(x %in% c(0, 1, NA, NaN)))
    if (is_binary && 2 %in% codes && !0 %in% codes && !inherits(original, "haven_labelled")) codes <- labels <- NULL
    codes <- if (is.numeric(x)) as_number(codes) else fold(codes)
    text <- if (is.numeric(x)) ifelse(is.na(x), "", NA) else fold(x)
    y <- as_number(if (is.numeric(x)) x else text)
    code_of_row <- match(if (is.numeric(x)) x else text, codes, incomparables = NA)

    # Where each row's code, label or number stands among some values. Seven digits find a single-precision code.
    among <- function(values, numbers) {
      at <- match(text, values)
      at <- ifelse(is.na(at), match(labels[code_of_row], values), at)
      for (key in list(numbers, ifelse(numbers %% 1 == 0, numbers, signif(numbers, 7)))) {
        at <- ifelse(is.na(at), match(key, as_number(values), incomparables = c(NA, NaN)), at)
      }
      ifelse(is.na(at) & is_blank(text), match("", values), at)
    }
    at <- among(from, with_words(y, text))
    new <- to[at]
    is_recoded_already <- had_labels && 0 %in% y && all(y %in% c(0, 1, NA, NaN)) && "0.0" %in% read[seen == "1"]
    if (!length(labels) && !is_recoded_already) {
      again <- among(seen, y)
      new <- ifelse(is.na(again), new, read[again])
    }
    kept <- setdiff(seq_along(labels), c(code_of_row[!is.na(at)], which(is.na(codes))))
    named <- match(new, labels[kept], incomparables = c(NA, ""))
    text <- ifelse(is.na(new), text, new)
    y <- with_words(ifelse(is.na(new), y, as_number(ifelse(is.na(named), new, codes[kept][named]))), text)
    odd <- is.infinite(y) | (is.na(y) & !is_blank(text))
    if (any(odd)) stop(column, " holds '", x[odd][1], "', which the study did not have.")
    kept <- kept[!is.na(as_number(codes[kept]))]
    as.numeric(if (length(kept)) by_labels(y, as_number(codes[kept]), labels[kept]) else y)
  }
