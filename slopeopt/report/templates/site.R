  # Each row's place among the sites that have z-scores: by its text or its value label, or else by its number.
  site_of <- function(column, texts, text_sites, codes, code_sites) {
    position <- which(fold(names(data)) == fold(column))
    if (length(position) != 1) stop("Each site has its own z-scores, so one column must be called ", column, ".")
    original <- data[[position]]
    x <- bare(original)
    text <- if (is.numeric(x)) rep("", length(x)) else fold(x)
    if (!is.factor(original)) {
      sets <- attr(data, "val.labels")
      in_frame <- if (length(sets) == length(data)) attr(data, "label.table")[[sets[position]]]
      labelled <- Find(length, list(attr(original, "labels", TRUE), attr(original, "value.labels", TRUE), in_frame))
      at <- match(x, if (is.numeric(x)) as_number(bare(labelled)) else bare(labelled), incomparables = NA)
      text[!is.na(at)] <- fold(names(labelled))[at[!is.na(at)]]
    }
    site <- text_sites[match(text, texts)]
    if (is.numeric(x)) site[text == ""] <- code_sites[match(x[text == ""], codes)]
    lost <- sum(is.na(site))
    if (lost) warning(lost, " rows have no index, as the study has no z-scores for their ", column, ".", call. = FALSE)
    site
  }
