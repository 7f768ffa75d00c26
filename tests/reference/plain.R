# Expected values for cases on data that the project may ship, from loops over rows in base R.
#
#   Rscript plain.R check CASE.json DATA.csv   compares with a case from another package
#   Rscript plain.R write CASE.json DATA.csv   fills in a case of our own
library(jsonlite)

read_model <- function(text) {
  model <- list(blocks = list(), mode = c(), predictors = list(), errors = list())
  for (line in strsplit(text, "\n")[[1]]) {
    words <- strsplit(line, " +")[[1]]
    left <- words[1]
    right <- setdiff(words[-(1:2)], "+")
    if (words[2] == "~") model$predictors[[left]] <- right
    if (words[2] == "~~") model$errors <- c(model$errors, lapply(right, c, left))
    if (words[2] %in% c("=~", "<~")) {
      model$blocks[[left]] <- right
      model$mode[left] <- words[2]
    }
  }
  model
}

slopes <- function(corr, target, sources) solve(corr[sources, sources], corr[sources, target])

structural <- function(model, corr) {
  paths <- corr * 0
  for (y in names(model$predictors)) {
    paths[model$predictors[[y]], y] <- slopes(corr, y, model$predictors[[y]])
  }
  list(paths = paths, r_squared = colSums(paths * corr)[names(model$predictors)])
}

pls <- function(model, data, scheme) {
  x <- scale(data[unlist(model$blocks)])
  member <- sapply(model$blocks, function(block) colnames(x) %in% block) * 1
  rownames(member) <- colnames(x)
  arrows <- sapply(colnames(member), function(y) colnames(member) %in% model$predictors[[y]])
  unit <- function(w) sweep(w, 2, apply(x %*% w, 2, sd), "/")
  weights <- unit(member)
  repeat {
    scores <- x %*% weights
    corr <- cor(scores)
    inner <- if (scheme == "centroid") sign(corr) * (arrows | t(arrows)) else
      corr * t(arrows) + structural(model, corr)$paths
    proxies <- scores %*% inner
    updated <- cor(x, proxies) * member
    for (name in names(which(model$mode == "<~"))) {
      block <- model$blocks[[name]]
      updated[block, name] <- coef(lm(proxies[, name] ~ x[, block]))[-1]
    }
    updated <- unit(updated)
    if (max(abs(updated - weights)) < 1e-13) break
    weights <- updated
  }
  fit <- list(x = x, weights = weights, scores = scores, loadings = cor(x, scores) * member)
  c(fit, structural(model, corr))
}

communality <- function(fit) mean(rowSums(fit$loadings)^2)
gof <- function(fit) sqrt(communality(fit) * mean(fit$r_squared))

by_arrow <- function(model, paths) {
  unlist(lapply(names(model$predictors), function(y) {
    setNames(paths[model$predictors[[y]], y], paste(model$predictors[[y]], "->", y))
  }))
}

suffixed <- function(values, suffix) setNames(values, paste0(names(values), "_", suffix))

consistent_case <- function(model, data, options) {
  fit <- pls(model, data, options$wscheme)
  s <- cor(fit$x)
  usable <- 1 - diag(nrow(s))
  dimnames(usable) <- dimnames(s)
  for (pair in model$errors) usable[pair, pair] <- 0
  loadings <- rho_a <- rho_c <- c()
  for (name in names(model$blocks)) {
    block <- model$blocks[[name]]
    w <- fit$weights[block, name]
    products <- outer(w, w) * usable[block, block]
    lambda <- w * sqrt(sum(products * s[block, block]) / sum(products^2))
    errors <- (s[block, block] - outer(lambda, lambda)) * (1 - usable[block, block])
    loadings <- c(loadings, lambda)
    rho_a[name] <- sum(w * lambda)^2
    rho_c[name] <- sum(lambda)^2 / (sum(lambda)^2 + sum(errors))
  }
  corr <- cor(fit$scores) / sqrt(outer(rho_a, rho_a))
  diag(corr) <- 1
  inner <- structural(model, corr)
  list(
    path_coefficients = inner$paths, outer_loadings = loadings, r_squared = inner$r_squared,
    construct_correlations = corr, rho_a = rho_a, rho_c = rho_c
  )
}

groups_case <- function(model, data, options) {
  groups <- split(data, data[[options$group]])
  paths <- sapply(groups, function(rows) by_arrow(model, pls(model, rows, options$wscheme)$paths))
  errors <- options$standard_errors$data[match(rownames(paths), options$standard_errors$index), ]
  n <- sapply(groups, nrow)
  df <- sum(n) - 2
  t <- (paths[, 1] - paths[, 2]) / sqrt(drop(errors^2 %*% (n - 1)^2) / df * sum(1 / n))
  list(group_sizes = n, group_paths = paths, t = t, df = df, p_value = 2 * pt(-abs(t), df))
}

micom_case <- function(model, data, options) {
  inside <- lapply(options$groups, function(label) data[[options$group]] == label)
  fits <- lapply(inside, function(rows) pls(model, data[rows, ], options$wscheme))
  pooled <- pls(model, data, options$wscheme)
  scores <- lapply(inside, function(rows) pooled$scores[rows, ])
  c(
    list(
      micom_correlation = diag(cor(pooled$x %*% fits[[1]]$weights, pooled$x %*% fits[[2]]$weights)),
      micom_mean_difference = colMeans(scores[[1]]) - colMeans(scores[[2]]),
      micom_log_variance_ratio = log(diag(var(scores[[1]])) / diag(var(scores[[2]])))
    ),
    suffixed(list(path_coefficients = fits[[1]]$paths), options$groups[1]),
    suffixed(list(path_coefficients = fits[[2]]$paths), options$groups[2])
  )
}

residuals_of <- function(fit, data) {
  x <- scale(data[colnames(fit$x)], attr(fit$x, "scaled:center"), attr(fit$x, "scaled:scale"))
  scores <- x %*% fit$weights
  inner <- (scores - scores %*% fit$paths)[, names(fit$r_squared), drop = FALSE]
  list(outer = x - scores %*% t(fit$loadings), inner = inner)
}

rebus_case <- function(model, data, options) {
  whole <- pls(model, data, options$wscheme)
  linkage <- if (options$start == "ward") "ward.D2" else "ward.D"
  tree <- hclust(dist(do.call(cbind, residuals_of(whole, data))), linkage)
  classes <- initial <- unname(cutree(tree, options$classes))
  local <- function(classes) lapply(split(data, classes), pls, model = model, options$wscheme)
  iterations <- 0
  repeat {
    distances <- sapply(local(classes), function(fit) {
      left <- residuals_of(fit, data)
      outer <- left$outer^2 %*% (1 / rowSums(fit$loadings)^2)
      inner <- left$inner^2 %*% (1 / fit$r_squared)
      outer / sum(outer) * inner / sum(inner)
    })
    moved <- mean(classes != (classes <- apply(distances, 1, which.min)))
    iterations <- iterations + 1
    if (moved < options$stop_share) break
  }
  order <- unique(classes)
  classes <- match(classes, order)
  fits <- local(classes)
  shares <- tabulate(classes) / nrow(data)
  outer <- sum(shares * sapply(fits, communality))
  inner <- sum(shares * sapply(fits, function(fit) mean(fit$r_squared)))
  c(
    list(
      gof_absolute = gof(whole), gqi = sqrt(outer * inner), iterations = iterations,
      class_sizes = c(table(classes)), class_gof = sapply(fits, gof),
      initial_membership = setNames(match(initial, order), seq_along(classes)),
      final_membership = setNames(classes, seq_along(classes))
    ),
    setNames(lapply(fits, `[[`, "paths"), paste0("path_coefficients_class_", names(fits)))
  )
}

fimix_case <- function(model, data, options) {
  scores <- pls(model, data, options$wscheme)$scores
  equations <- function(weights) lapply(setNames(nm = names(model$predictors)), function(y) {
    fit <- lm.wfit(cbind(1, scores[, model$predictors[[y]], drop = FALSE]), scores[, y], weights)
    variance <- weighted.mean(fit$residuals^2, weights)
    density <- dnorm(fit$residuals, 0, sqrt(variance))
    list(slopes = fit$coefficients, variance = variance, density = density)
  })
  set.seed(1)
  best <- list(value = -Inf)
  for (start in 1:10) {
    posteriors <- diag(options$classes)[sample(options$classes, nrow(data), TRUE), ] + 0.01
    value <- -Inf
    repeat {
      fits <- apply(posteriors, 2, equations)
      joint <- sapply(fits, function(fit) Reduce(`*`, lapply(fit, `[[`, "density")))
      joint <- sweep(joint, 2, colSums(posteriors) / sum(posteriors), "*")
      posteriors <- joint / rowSums(joint)
      if (abs(value - (value <- sum(log(rowSums(joint))))) < 1e-12) break
    }
    if (value > best$value) best <- list(value = value, fits = fits, shares = colMeans(posteriors))
  }
  order <- order(-best$shares)
  found <- list(log_likelihood = best$value)
  found$mixing_proportions <- setNames(best$shares[order], seq_along(order))
  for (number in seq_along(order)) {
    fit <- best$fits[[order[number]]]
    paths <- cor(scores) * 0
    for (y in names(fit)) paths[model$predictors[[y]], y] <- fit[[y]]$slopes[-1]
    own <- list(
      path_coefficients = paths, intercepts = sapply(fit, function(x) unname(x$slopes[1])),
      residual_variances = sapply(fit, `[[`, "variance")
    )
    found <- c(found, suffixed(own, paste0("class_", number)))
  }
  found
}

# The sum of squared errors of all equations, each fitted to both sides; but for one common slope.
squared_errors <- function(model, scores, left, common = c("", "")) {
  sum(sapply(names(model$predictors), function(y) {
    shared <- if (y == common[2]) common[1]
    own <- cbind(1, scores[, setdiff(model$predictors[[y]], shared)])
    sum(lm.fit(cbind(own * left, own * !left, scores[, shared]), scores[, y])$residuals^2)
  }))
}

left_sides <- function(values, order) {
  if (!is.null(order)) {
    present <- order[order %in% values]
    return(lapply(seq_along(present)[-1] - 1, head, x = present))
  }
  present <- sort(unique(values))
  sides <- unlist(lapply(seq_len(length(present) %/% 2), function(size) {
    combn(length(present), size, function(at) present[at], simplify = FALSE)
  }), recursive = FALSE)
  Filter(function(side) 2 * length(side) < length(present) || side[1] == present[1], sides)
}

pathmox_case <- function(model, data, options, node = 1) {
  fit <- pls(model, data, options$wscheme)
  found <- suffixed(list(path_coefficients = fit$paths), paste0("node_", node))
  found$node_sizes <- setNames(nrow(data), node)
  if (node >= 2^options$max_depth) return(found)
  df1 <- length(unlist(model$predictors)) + length(model$predictors)
  df2 <- nrow(data) * length(model$predictors) - 2 * df1
  pooled <- squared_errors(model, fit$scores, rep(TRUE, nrow(data)))
  best <- list()
  for (name in options$split_variables) {
    order <- options$ordered_levels[[name]]
    for (side in left_sides(data[[name]], order)) {
      left <- data[[name]] %in% side
      if (min(sum(left), sum(!left)) < options$min_node_size) next
      apart <- squared_errors(model, fit$scores, left)
      f <- (pooled - apart) / df1 / (apart / df2)
      rest <- setdiff(if (is.null(order)) sort(data[[name]]) else intersect(order, data[[name]]), side)
      label <- paste0(name, ": ", paste(side, collapse = "/"), " | ", paste(rest, collapse = "/"))
      if (is.null(best[[name]]) || f > best[[name]]$f) {
        best[[name]] <- list(f = f, left = left, apart = apart, label = label)
      }
    }
  }
  if (!length(best)) return(found)
  best <- best[order(-sapply(best, `[[`, "f"))]
  tests <- function(f, df1) {
    cbind(F = f, df1 = df1, df2 = df2, p_value = pf(f, df1, df2, lower.tail = FALSE))
  }
  candidates <- tests(setNames(sapply(best, `[[`, "f"), sapply(best, `[[`, "label")), df1)
  if (candidates[1, "p_value"] >= options$alpha) return(found)
  chosen <- best[[1]]
  single <- sapply(names(by_arrow(model, fit$paths)), function(arrow) {
    common <- squared_errors(model, fit$scores, chosen$left, strsplit(arrow, " -> ")[[1]])
    (common - chosen$apart) / (chosen$apart / df2)
  })
  tables <- list(candidates = candidates, coefficient_tests = tests(single, 1))
  found <- c(found, suffixed(tables, paste0("node_", node)))
  for (side in 0:1) {
    child <- pathmox_case(model, data[chosen$left != side, ], options, 2 * node + side)
    found$node_sizes <- c(found$node_sizes, child$node_sizes)
    found <- c(found, child[names(child) != "node_sizes"])
  }
  found
}

as_json <- function(x) {
  if (is.matrix(x)) return(list(index = I(rownames(x)), columns = colnames(x), data = unname(x)))
  if (is.null(names(x))) x else as.list(x)
}

largest_gap <- function(ours, theirs) {
  if (!is.list(theirs)) return(abs(theirs - ours))
  if (!is.matrix(ours)) return(max(abs(unlist(theirs) - ours[names(theirs)])))
  shared <- theirs$columns %in% colnames(ours)
  stopifnot(any(shared))
  max(abs(theirs$data[, shared] - ours[theirs$index, theirs$columns[shared]]))
}

arguments <- commandArgs(TRUE)
case <- fromJSON(arguments[2])
options <- case$options
by_option <- list(
  split_variables = pathmox_case, start = rebus_case, classes = fimix_case,
  standard_errors = groups_case, groups = micom_case, consistent = consistent_case
)
method <- by_option[[intersect(names(by_option), names(options))[1]]]
found <- method(read_model(case$model), read.csv(arguments[3]), options)
if (arguments[1] == "check") {
  keys <- intersect(names(found), names(case$expected))
  gaps <- sapply(keys, function(key) largest_gap(found[[key]], case$expected[[key]]))
  cat(length(gaps), "quantities; largest difference", max(gaps), "\n")
  stopifnot(max(gaps) < case$tolerance)
} else {
  case$expected <- NULL
  entries <- function(x) {
    paste0('"', names(x), '": ', sapply(x, toJSON, auto_unbox = TRUE, digits = I(12)))
  }
  expected <- paste(entries(lapply(found, as_json)), collapse = ",\n  ")
  lines <- c(paste0(" ", entries(case), ","), paste0(' "expected": {\n  ', expected, "\n }"))
  writeLines(c("{", lines, "}"), arguments[2])
}
