"""Files that R itself writes, from data that is made here."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from slopeopt import InputError
from slopeopt.tables import r_columns, r_parser, read_table

pytestmark = [
    pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed"),
    pytest.mark.slow,
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
NAN = np.nan

WRITE = r"""
d <- data.frame(f = factor(c("b", NA, "a")), s = c("Per\u00fa \\?\n", NA, ""), i = c(1L, NA, 3L), y = c(0.1, NA, -2))
d$ok <- c(TRUE, NA, FALSE); d$n <- 1:3; d$day <- as.Date(c("2020-01-31", NA, "1960-02-01"))
d$bytes <- as.raw(1:3); d$root <- c(1i, NA, 2)

fit <- lm(dist ~ speed, cars); logit <- glm(am ~ wt, binomial, mtcars); curve <- nls(dist ~ a * speed, cars, c(a = 1))
plain <- function(x, ...) x + 1
compiled <- compiler::cmpfun(eval(parse(keep.source = TRUE, text = "function(x, k = 2) {
  for (i in x) if (i > k) k <- switch(i, a = k + 1, sapply(x, function(z) z^k)); y ~ k }")))
with_formula <- compiler::cmpfun(eval(bquote(function() list(.(y ~ x), .(compiled), .(pairlist(a = 1))))))
of_base <- list(paste, sum, `if`, stats::sd, as.environment("package:stats"), baseenv(), emptyenv(), globalenv())
dots <- (function(...) environment())(1 + 1, b = 2); cycle <- new.env(); cycle$self <- cycle
tally <- table(mtcars$am, mtcars$cyl); counts <- table(d$f); cube <- Titanic; bytes <- serialize(1, NULL)
setClass("Trial", representation(n = "numeric")); s4 <- new("Trial", n = 1)
account <- setRefClass("Account", fields = list(n = "numeric"))$new(n = 1)
pointer <- new("externalptr"); endless <- 1:2e9; long <- reformulate(paste0("x", 1:1500))
marked <- structure(pairlist(1), note = "a"); words <- matrix("a", 1, 1, dimnames = list("r", "c"))
few <- c("plain", "compiled", "with_formula", "dots", "cycle", "tally", "bytes", "s4", "pointer", "marked", "d")
everything <- c(setdiff(ls(), c("d", "endless", "account")), "d")
for (version in 2:3) for (form in c("none", "gzip", "bzip2", "xz", "ascii", "hex")) {
  options <- list(version = version, ascii = switch(form, ascii = TRUE, hex = NA, FALSE))
  options$compress <- switch(form, none = , ascii = , hex = FALSE, form)
  do.call(saveRDS, c(list(d, paste0(form, version, ".rds")), options))
  do.call(save, c(list(list = everything, file = paste0(form, version, ".RData")), options))
}
writeBin(serialize(d, NULL, xdr = FALSE), "native.rds")
save(list = few, file = "few.RData", compress = FALSE); save(list = few, file = "few_ascii.RData", ascii = TRUE)
for (i in 1:1500) assign(paste0("v", i), i)
save(list = c(paste0("v", 1:1500), "endless", "account", "d"), file = "crowded.RData")
deep <- list(); for (i in 1:2000) deep <- list(deep)
save(deep, d, file = "deep.RData"); save(fit, file = "no_frame.RData")
other <- data.frame(x = 7); save(d, other, tally, file = "two.RData")
saveRDS(list(1, trial = d), "list.rds"); saveRDS(list2env(list(trial = d)), "environment.rds")
saveRDS(cov(cars), "covariance.rds"); saveRDS(head(mtcars, 2), "named.rds"); saveRDS(cars[c(5, 2), ], "subset.rds")
saveRDS(data.frame(y = 1, x = 2, x = 3, check.names = FALSE), "repeated.rds")

k <- data.frame(row.names = 1:3); x <- c(1, 2, 9); codes <- c(Low = 1, Refused = 9)
k$rio <- structure(x, labels = codes, label = "How often?")
k$foreign <- structure(x, value.labels = c(Refused = "9", Low = "1"))
k$old_haven <- structure(as.integer(x), labels = codes, class = "labelled")
k$is_na <- structure(x, labels = c(Low = 1, Moved = 9), is_na = c(FALSE, TRUE), class = "labelled")
k$na_values <- structure(x, na_values = 9, class = c("labelled_spss", "labelled"))
k$na_range <- structure(x, na_range = c(9, Inf))
k$text_codes <- structure(c("1", "2", "9"), labels = c(Refused = "9"), na_range = c("x", "z"))
k$all_refused <- structure(c(9, 9, 9), labels = codes)
k$outlived <- structure(c(1, 2, 2), labels = c(No = 1, Yes = 2)) - 1
k$labelled_factor <- structure(factor(c("b", "a", "b")), labels = c(a = 1, b = 2))
k$as_is <- I(x); k$hmisc <- structure(x, label = "Age", class = c("labelled", "numeric"))
k$difftime <- as.difftime(x, units = "days"); k$ts <- ts(x); k$named <- array(x, 3, list(letters[1:3]))
k$hms <- structure(x, units = "secs", class = c("hms", "difftime")); k$matrix <- cbind(x)
k$wrapped <- sort(x); k$deferred <- as.character(x); k$child <- structure(x, class = c("score", "numeric"))
k$deferred_na <- as.character(c(0.1 + 0.2, NA, 1e5)); k$sequence <- as.numeric(3:1)
k$idate <- structure(c(0L, NA, 1L), class = c("IDate", "Date")); k$endless <- .Date(c(0, Inf, 1e300))
k$ordered <- ordered(c("low", "high", "low"), c("low", "high")); k$na_level <- addNA(factor(c("a", NA, "b")))
k$repeated_level <- structure(1:3, levels = c("a", "b", "a"), class = "factor")
k$latin1 <- iconv(c("Per\u00fa", "a", "b"), "UTF-8", "latin1"); k$bad_byte <- c("Per\xfa", "Per\xfb", "b")
k$mystery <- I(structure(x, class = "mystery")); k$nested <- list(1, 2:3, "a"); k$wide <- cbind(x, x)
k$broken <- structure(1:3, levels = "a", class = "factor"); k$text_date <- structure(letters[1:3], class = "Date")
times <- c("2024-01-31 00:30:00", NA, "2024-07-31 23:59:59"); k$lt <- as.POSIXlt(times, "UTC")
for (zone in c("UTC", "Asia/Tokyo", "America/New_York")) k[[zone]] <- as.POSIXct(times, zone) + 0.7
k$no_zone <- .POSIXct(c(0, NA, 60), ""); k$bad_zone <- .POSIXct(x, "Mars/Olympus")
saveRDS(k, "kinds.rds", compress = FALSE); saveRDS(k, "kinds2.rds", version = 2)

s <- data.frame(y = factor(c("Low", "Mid", "Refused")), x = 1:3); attr(s, "var.labels") <- c("How often?", "")
foreign::write.dta(s, "s.dta"); s <- foreign::read.dta("s.dta", convert.factors = FALSE)
saveRDS(s, "read_dta.rds"); s$y <- s$y == 2; saveRDS(s, "changed.rds")
s$y <- NULL; saveRDS(s, "stale.rds")
"""

WRITE_WITH_PACKAGES = r"""
big <- bit64::as.integer64
d <- tibble::tibble(id = big(c("9007199254740993", "9007199254740992", NA)), y = big(c(-5, 3e10, 0)))
d$small <- big(c(1, NA, 12345678901234))
d$spss <- haven::labelled_spss(c(1, 999, -8), c(Low = 1), na_values = 999, na_range = c(-9, -1), label = "Mood")
d$tagged <- haven::labelled(c(2, haven::tagged_na("a"), 1), c(Yes = 1, No = 2, Refused = haven::tagged_na("a")))
d$coded <- structure(big(c(1, NA, 99)), na_range = big(c(90, 99)))
weak <- rlang::new_weakref(globalenv(), 1)
save(weak, d, file = "packages.RData"); saveRDS(d, "ascii.rds", ascii = TRUE)
haven::write_sav(data.frame(y = haven::labelled(c(1, 2, 9), c(Low = 1, Refused = 9), "Mood")), "s.sav")
saveRDS(foreign::read.spss("s.sav", use.value.labels = FALSE, to.data.frame = TRUE), "read_spss.rds")
"""


def written_by_r(program, folder):
    done = subprocess.run(["Rscript", "-"], input=program, text=True, cwd=folder, capture_output=True)
    if "there is no package called" in done.stderr:
        pytest.skip(done.stderr)
    assert not done.returncode, done.stderr
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return written_by_r(WRITE, tmp_path_factory.mktemp("r"))


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    return written_by_r(WRITE_WITH_PACKAGES, tmp_path_factory.mktemp("r"))


@pytest.fixture(params=["kinds.rds", "kinds2.rds"])
def kinds(folder, request):
    return read_table(folder / request.param)


FORMS = ["none", "gzip", "bzip2", "xz", "ascii", "hex"]
FILES = [f"{form}{version}.{ending}" for form in FORMS for version in (2, 3) for ending in ("rds", "RData")]


@pytest.mark.parametrize("name", [*FILES, "native.rds", "crowded.RData", "list.rds", "environment.rds"])
def test_a_frame_in_every_form_and_beside_every_kind_of_object(folder, shown, name):
    table = read_table(folder / name)
    assert [shown(table.labels(column)) for column in "fs"] == [["b", None, "a"], ["Perú \\?", None, None]]
    expected = [[1, NAN, 3], [0.1, NAN, -2], [1, NAN, 0], [1, 2, 3]]
    assert_array_equal([table.numbers(column) for column in ("i", "y", "ok", "n")], expected)
    assert shown(table.labels("day")) == ["2020-01-31 00:00:00", None, "1960-02-01 00:00:00"]
    for column, words in (("bytes", "raw bytes"), ("root", "complex numbers")):
        with pytest.raises(InputError, match=f"'{column}' holds {words}"):
            table.numbers(column)


@pytest.mark.parametrize("ending", [b"", b"\r\n", b"\r\n \r\n"])
def test_an_ascii_workspace_with_the_line_ends_of_windows(folder, read, ending):
    content = (folder / "ascii3.RData").read_bytes().rstrip().replace(b"\n", b"\r\n") + ending
    assert_array_equal(read(content, "t.RData").numbers("y"), [0.1, NAN, -2])


def test_choosing_among_frames_and_tables(folder):
    path = folder / "two.RData"
    for options in ({"sheet": "other"}, {"expect": ["x"]}):
        assert read_table(path, **options).numbers("x").tolist() == [7]
    assert "'other' of two.RData was read" in read_table(path, expect=["x"]).notes[0]
    assert read_table(path, sheet="tally").numbers("8").tolist() == [12, 2]
    with pytest.raises(InputError, match="several data frames: 'd', 'other'. Set `sheet`"):
        read_table(path)


@pytest.mark.parametrize(("name", "words"), [("no_frame", "no data frame"), ("deep", "nested too deeply")])
def test_a_workspace_that_cannot_be_read_gets_a_line_of_r(folder, name, words):
    with pytest.raises(InputError, match=rf"{words}.*saveRDS\("):
        read_table(folder / f"{name}.RData")


def test_row_names(folder, shown):
    matrix, subset = read_table(folder / "covariance.rds"), read_table(folder / "subset.rds")
    assert shown(matrix.row_labels()) == ["speed", "dist"]
    assert matrix.numbers("dist") == pytest.approx([109.94694, 664.06082])
    assert shown(read_table(folder / "named.rds").row_labels()) == ["Mazda RX4", "Mazda RX4 Wag"]
    assert subset.grid.index is None and subset.numbers("dist").tolist() == [16, 10]


def test_a_repeated_name_matters_only_if_it_is_used(folder):
    table = read_table(folder / "repeated.rds")
    assert table.numbers("y").tolist() == [1]
    with pytest.raises(InputError, match="columns 2 and 3"):
        table.numbers("x")


def test_labels_and_missing_codes_with_or_without_a_class(kinds, shown):
    for column in ("rio", "foreign", "old_haven", "is_na", "na_values", "na_range", "text_codes"):
        assert_array_equal(kinds.numbers(column), [1, 2, NAN], column)
    assert np.isnan(kinds.numbers("all_refused")).all()
    assert shown(kinds.labels("rio")) == shown(kinds.labels("foreign")) == ["Low", "2", "Refused"]
    assert shown(kinds.labels("labelled_factor")) == ["b", "a", "b"]
    assert kinds.grid.variable_labels[0] == "How often?"


def test_labels_that_read_dta_keeps_on_the_frame(folder):
    table = read_table(folder / "read_dta.rds")
    assert_array_equal([table.numbers("y"), table.numbers("x")], [[1, 2, NAN], [1, 2, 3]])
    assert table.grid.variable_labels == {0: "How often?"}
    assert read_table(folder / "stale.rds").numbers("x").tolist() == [1, 2, 3]


def test_labels_that_have_outlived_their_codes_are_dropped(folder, kinds, shown):
    assert kinds.numbers("outlived").tolist() == [0, 1, 1] and shown(kinds.labels("outlived")) == ["0", "1", "1"]
    assert shown(read_table(folder / "changed.rds").labels("y")) == ["false", "true", "false"]


def test_harmless_classes_and_representations(kinds):
    for column in ("as_is", "hmisc", "difftime", "ts", "named", "hms", "matrix", "wrapped", "deferred"):
        assert kinds.numbers(column).tolist() == [1, 2, 9], column
    assert_array_equal([kinds.numbers("deferred_na"), kinds.numbers("sequence")], [[0.3, NAN, 1e5], [3, 2, 1]])
    assert not kinds.notes


def test_factors_and_text(kinds, shown):
    assert list(kinds.labels("ordered").names.labels) == ["low", "high"]
    assert shown(kinds.labels("na_level")) == ["a", None, "b"]
    assert shown(kinds.labels("repeated_level")) == ["a", "b", "a"]
    assert shown(kinds.labels("latin1")) == ["Perú", "a", "b"]
    assert shown(kinds.labels("bad_byte")) == ["Per\\xfa", "Per\\xfb", "b"]


def test_a_time_is_the_one_that_r_prints(kinds, shown):
    for zone in ("UTC", "Asia/Tokyo", "America/New_York"):
        assert shown(kinds.labels(zone)) == ["2024-01-31 00:30:00", None, "2024-07-31 23:59:59"]
    assert shown(kinds.labels("idate")) == ["1970-01-01 00:00:00", None, "1970-01-02 00:00:00"]
    assert shown(kinds.labels("endless")) == ["1970-01-01 00:00:00", None, None]
    assert not kinds.notes
    assert shown(kinds.labels("no_zone")) == ["1970-01-01 00:00:00", None, "1970-01-01 00:01:00"]
    assert "read in UTC" in kinds.notes[0]


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("mystery", "has the R class 'mystery'"),
        ("child", "has the R class 'score'"),
        ("lt", "has the R class 'POSIXlt'"),
        ("nested", "is a list or a matrix"),
        ("wide", "is a list or a matrix"),
        ("broken", "is a factor with a code that has no level"),
        ("text_date", "has the R class 'Date', but holds text"),
        ("bad_zone", "has the time zone 'Mars/Olympus'"),
    ],
)
def test_a_used_column_that_cannot_be_read_says_why(kinds, column, words):
    for reading in (kinds.numbers, kinds.labels):
        with pytest.raises(InputError, match=f"'{column}' {words}"):
            reading(column)


def test_a_representation_of_another_package_is_named(folder, read):
    table = read((folder / "kinds.rds").read_bytes().replace(b"wrap_real", b"lazy_real"), "t.rds")
    with pytest.raises(InputError, match="stored as 'lazy_real'.*version = 2"):
        table.numbers("wrapped")


def test_integer64_keeps_its_sign_its_digits_and_its_na(packages, shown):
    table = read_table(packages / "packages.RData")
    assert shown(table.labels("id")) == ["9007199254740993", "9007199254740992", None]
    assert_array_equal([table.numbers("y"), table.numbers("coded")], [[-5, 3e10, 0], [1, NAN, NAN]])


def test_integer64_in_ascii_is_refused_where_r_has_lost_it(packages):
    table = read_table(packages / "ascii.rds")
    assert_array_equal(table.numbers("small"), [1, NAN, 12345678901234])
    with pytest.raises(InputError, match="ASCII format loses"):
        table.numbers("y")


def test_what_haven_and_read_spss_make(packages):
    table, spss = read_table(packages / "packages.RData"), read_table(packages / "read_spss.rds")
    assert_array_equal([table.numbers("spss"), table.numbers("tagged")], [[1, NAN, NAN], [0, NAN, 1]])
    assert_array_equal(spss.numbers("y"), [1, 2, NAN])
    assert [*table.grid.variable_labels.values(), *spss.grid.variable_labels.values()] == ["Mood", "Mood"]


@pytest.mark.parametrize("name", ["few.RData", "few_ascii.RData", "kinds.rds", "ascii3.rds"])
def test_a_cut_or_corrupted_file_is_read_or_is_bad_input(folder, read, name):
    content, rng = (folder / name).read_bytes(), np.random.default_rng(0)
    for size in rng.integers(1, len(content) - 3, 15):
        with pytest.raises(InputError, match="damaged"):
            read(content[:size], name)
    refused = 0
    for position, byte in zip(rng.integers(len(content), size=60), rng.integers(256, size=60), strict=True):
        try:
            read(content[:position] + bytes([byte]) + content[position + 1 :], name)
        except InputError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"X\n", b"Y\n", "does not start as"),
        (b"\x80\0\0\0\xff\xff\xff\xfd", b"\x80\0\0\0\x80\0\0\x01", "impossible number of rows"),
        (b"\0\0\0\x03\0\0\0\x01\x80\0\0\0", b"\xff\0\0\x03\0\0\0\x01\x80\0\0\0", "negative length"),
        (b"\0\x04\0\x09\0\0\0\x01a", b"\0\x04\0\x0d\0\0\0\x01a", "holds something else"),
        (b"data.frame", b"data.frame\0\0\0\xfe", "goes on after"),
    ],
)
def test_damage_that_the_format_shows(folder, read, old, new, words):
    with pytest.raises(InputError, match=words):
        read((folder / "none3.rds").read_bytes().replace(old, new, 1), "t.rds")


@pytest.mark.parametrize("error", [ValueError, IndexError, AssertionError])
@pytest.mark.parametrize("place", [(pd, "factorize"), (r_parser, "_object"), (r_columns, "_factor")])
def test_an_exception_of_ours_is_not_blamed_on_the_file(folder, monkeypatch, place, error):
    def fail(*_):
        raise error("a fault of ours")

    monkeypatch.setattr(*place, fail)
    with pytest.raises(error, match="^a fault of ours$"):
        read_table(folder / "none3.RData")
