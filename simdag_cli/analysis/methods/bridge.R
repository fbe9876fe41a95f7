# Applies the user's R functions to datasets, one request after another, until standard input ends.
# child_process.py describes the conversation, and r_values.py the form of values. Only base R is needed.

# Nothing here is in the global environment, or looks anything up there, so the user's code cannot disturb it.
local(envir = new.env(parent = baseenv()), {
  arguments <- utils::tail(commandArgs(trailingOnly = TRUE), 2)
  folder <- arguments[1]
  answered <- arguments[2]
  files <- new.env()
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8"))

  TAGS <- c("null", "double", "integer", "logical", "text", "factor", "list", "data_frame")

  read_integers <- function(input, n) readBin(input, "integer", n, size = 4, endian = "little")

  read_texts <- function(input, n) {
    texts <- readBin(input, "character", n)
    Encoding(texts) <- "UTF-8"
    texts
  }

  read_list <- function(input, n) {
    keys <- read_texts(input, n)
    items <- lapply(seq_len(n), function(i) read_value(input))
    if (any(nzchar(keys))) names(items) <- keys
    items
  }

  read_value <- function(input) {
    header <- read_integers(input, 2)
    n <- header[2]
    switch(TAGS[header[1] + 1],
      null = NULL,
      double = readBin(input, "double", n, size = 8, endian = "little"),
      integer = read_integers(input, n),
      logical = as.logical(read_integers(input, n)),
      text = read_texts(input, n),
      factor = {
        codes <- read_integers(input, n)
        structure(codes, levels = as.character(read_value(input)), class = "factor")
      },
      list = read_list(input, n),
      data_frame = {
        columns <- read_list(input, n)
        structure(columns, class = "data.frame", row.names = .set_row_names(if (n) length(columns[[1]]) else 0L))
      }
    )
  }

  write_value <- function(value, output) {
    header <- function(tag, n) writeBin(c(match(tag, TAGS) - 1L, n), output, size = 4, endian = "little")
    write_texts <- function(texts) writeBin(enc2utf8(as.character(texts)), output, useBytes = TRUE)
    if (is.list(value)) {
      header("list", length(value))
      write_texts(if (is.null(names(value))) seq_along(value) else names(value))
      for (item in unclass(value)) write_value(item, output)
    } else if (is.character(value) || is.factor(value)) {
      header("text", length(value))
      write_texts(value)
    } else if (is.numeric(value) || is.logical(value)) {
      header("double", length(value))
      writeBin(as.double(value), output, size = 8, endian = "little")
    } else {
      header("null", 0L)
    }
  }

  # c(estimate = coef(fit)["A"]) is called `estimate.A`, and a cell of a summary `se.Std. Error` or `lower.2.5 %`.
  without_inherited_names <- function(keys) {
    stems <- sub("\\..*", "", keys)
    suffixes <- substring(keys, nchar(stems) + 2)
    is_inherited <- suffixes %in% suffixes[stems == "estimate"] | suffixes != make.names(suffixes)
    is_alone <- !stems %in% stems[duplicated(stems)]
    ifelse(stems %in% c("estimate", "se", "df", "lower", "upper", "p") & is_inherited & is_alone, stems, keys)
  }

  as_named_list <- function(result) {
    if (is.matrix(result) && !is.null(colnames(result))) result <- as.data.frame(result)
    if (is.numeric(result) && length(result) == 1) return(list(estimate = result))
    if (is.null(names(result)) || !(is.list(result) || is.atomic(result))) {
      what <- if (is.null(result)) "nothing" else paste("a value of class", class(result)[1], "without names")
      stop("the method returned ", what, "; return named numbers, such as `estimate` and `se`, or a data.frame",
           call. = FALSE)
    }
    if (is.atomic(result)) names(result) <- without_inherited_names(names(result))
    lapply(as.list(result), function(item) if (is.atomic(item)) item)
  }

  seed <- function(number) set.seed(number, "Mersenne-Twister", "Inversion", "Rejection")

  enter_folder_of <- function(file) if (dir.exists(dirname(file))) setwd(dirname(file))

  # Runs a file once, in an environment of its own, and says whether it defines the function.
  load_file <- function(request) {
    if (is.null(files[[request$file]])) {
      enter_folder_of(request$file)
      seed(1)
      home <- new.env(parent = globalenv())
      lines <- vapply(request$lines, identity, "", USE.NAMES = FALSE)
      eval(parse(text = lines, srcfile = basename(request$file), keep.source = FALSE, encoding = "UTF-8"), home)
      files[[request$file]] <- home
    }
    list(defined = exists(request$name, files[[request$file]], mode = "function"))
  }

  call_method <- function(request) {
    enter_folder_of(request$file)
    seed(request$seed)
    # The call names its data, so that an error or a fitted model does not hold all of it as text.
    call <- as.call(c(as.name(request$name), quote(.dataset), request$args))
    as_named_list(eval(call, list(.dataset = request$data), files[[request$file]]))
  }

  answer_to <- function(request) {
    warnings <- character()
    note <- function(condition) {
      warnings <<- c(warnings, conditionMessage(condition))
      invokeRestart("muffleWarning")
    }
    action <- if (request$action == "load") load_file else call_method
    answer <- tryCatch(
      list(result = withCallingHandlers(action(request), warning = note)),
      error = function(condition) list(error = conditionMessage(condition))
    )
    c(answer, list(warnings = unique(warnings)))
  }

  # Each connection is opened for a moment only, since a method may close them all.
  with_connection <- function(connection, use) {
    on.exit(close(connection))
    use(connection)
  }

  while (length(with_connection(file("stdin"), function(input) readLines(input, 1)))) {
    request <- with_connection(file(file.path(folder, "request"), "rb", raw = TRUE), read_value)
    answer <- answer_to(request)
    with_connection(file(file.path(folder, "answer"), "wb"), function(output) write_value(answer, output))
    while (sink.number() > 0) sink()
    cat(answered, "\n", sep = "")
    flush(stdout())
  }
  unlink(folder, recursive = TRUE)
})
