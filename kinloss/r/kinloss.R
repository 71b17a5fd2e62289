# Defines `kinloss`, whose functions take R's objects and give R's objects. The other half is kinloss/r/*.py.
kinloss <- local({
  python <- reticulate::import("kinloss.r.calls")

  # An object's name can say what it holds, as swe_px does. That of a sum such as 1 - qx says nothing.
  name_of <- function(expression) {
    if (is.name(expression)) return(as.character(expression))
    if (!is.call(expression) || !is.name(expression[[1]])) return("")
    switch(as.character(expression[[1]]), `[` = name_of(expression[[2]]), `$` = , `::` = name_of(expression[[3]]), "")
  }

  texts <- function(x) if (!is.null(x)) as.list(enc2utf8(as.character(x)))

  describe <- function(x, expression = NULL) {
    if (is.null(x)) return(list(type = "null"))
    if (inherits(x, "kinloss_object")) return(list(type = "object", held = attr(x, "held")))
    if (inherits(x, "python.builtin.object")) return(list(type = "object", held = x))
    if (is.function(x)) {
      return(list(type = "function", run = function(given) describe(do.call(x, lapply(given, build)))))
    }
    about <- if (is.data.frame(x)) {
      rows <- if (.row_names_info(x) > 0) describe(attr(x, "row.names"))
      list(type = "frame", items = unname(lapply(x, describe)), rows = rows)
    } else if (is.list(x)) {
      written <- if (is.call(expression) && identical(expression[[1]], quote(list))) as.list(expression)[-1]
      if (length(written) != length(x)) written <- vector("list", length(x))
      list(type = "list", items = lapply(seq_along(x), function(i) describe(x[[i]], written[[i]])))
    } else if (is.atomic(x) && !is.complex(x) && !is.raw(x)) {
      describe_vector(x)
    } else {
      list(type = "unknown", class = class(x)[[1]])
    }
    c(about, list(names = texts(names(x)), name = name_of(expression)))
  }

  # Every vector crosses as doubles. Text crosses as the places of its values among their levels.
  describe_vector <- function(x) {
    shape <- list(dim = as.list(dim(x)), labels = unname(lapply(dimnames(x), texts)), axes = texts(names(dimnames(x))))
    mode <- if (is.logical(x)) "logical" else if (is.numeric(x)) "number" else "text"
    levels <- NULL
    if (mode == "text") {
      x <- as.character(x)
      levels <- unique(x[!is.na(x)])
      x <- match(x, levels)
    }
    c(list(type = "vector", mode = mode, bytes = writeBin(as.double(x), raw()), levels = texts(levels)), shape)
  }

  build <- function(about) {
    switch(about$type,
      null = NULL,
      error = stop(errorCondition(about$message, class = "kinloss_error")),
      object = hold(about$held, about$callable),
      list = stats::setNames(lapply(about$items, build), unlist(about$names)),
      frame = {
        frame <- list2DF(stats::setNames(lapply(about$items, build), unlist(about$names)), about$length)
        if (length(about$rows)) rownames(frame) <- unlist(about$rows)
        frame
      },
      vector = build_vector(about)
    )
  }

  build_vector <- function(about) {
    x <- readBin(about$bytes, "double", length(about$bytes) / 8)
    x[is.na(x)] <- NA
    levels <- as.character(unlist(about$levels))
    x <- switch(about$mode,
      number = x, whole = as.integer(x), logical = as.logical(x), text = levels[x], factor = factor(levels[x], levels)
    )
    if (length(about$dim) > 1) dim(x) <- unlist(about$dim) else names(x) <- unlist(about$names)
    x
  }

  hold <- function(held, callable) {
    run <- function(...) {
      values <- list(...)
      written <- as.list(substitute(list(...)))[-1]
      given <- lapply(seq_along(values), function(i) describe(values[[i]], written[[i]]))
      answer <- build(python$call(held, given, texts(names(values))))
      if (is.null(answer)) invisible() else answer
    }
    structure(if (callable) run else list(), held = held, class = "kinloss_object")
  }

  methods <- list(
    `$` = function(x, name) build(python$attribute(attr(x, "held"), name)),
    `[[` = function(x, i, ...) build(python$item(attr(x, "held"), describe(i))),
    names = function(x) as.character(unlist(python$names(attr(x, "held")))),
    as.data.frame = function(x, ...) build(python$as_frame(attr(x, "held"))),
    as.double = function(x, ...) as.double(build(python$attribute(attr(x, "held"), "values"))),
    print = function(x, ...) {
      cat(python$text(attr(x, "held")), "\n", sep = "")
      invisible(x)
    }
  )
  for (generic in names(methods)) registerS3method(generic, "kinloss_object", methods[[generic]], baseenv())
  # What RStudio asks of each object, to list it and to complete its names.
  registerS3method("str", "kinloss_object", function(object, ...) cat(" kinloss object\n"), asNamespace("utils"))
  registerS3method(
    ".DollarNames", "kinloss_object", function(x, pattern = "") grep(pattern, names(x), value = TRUE), asNamespace("utils")
  )

  build(python$package())
})
