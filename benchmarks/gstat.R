# Runs the case that tools.py wrote in a folder, and leaves the answer and the times there.
suppressMessages({library(sp); library(gstat)})
setwd(commandArgs(TRUE)[1])
source("case.R")
numbers <- function(name) readBin(name, "double", file.size(name) / 8)
table_of <- function(name, columns) as.data.frame(matrix(numbers(name), ncol = columns, byrow = TRUE))

values <- table_of("values", variables)
data <- SpatialPointsDataFrame(setNames(table_of("coords", 2), c("x", "y")), values)
if (task == "krige") targets <- SpatialPoints(setNames(table_of("targets", 2), c("x", "y")))
if (length(azimuths)) gridded(data) <- TRUE  # gstat's own fast path

parts <- read.csv("model.csv")
model_of <- function(i, j) {
  rows <- parts[parts$i == i & parts$j == j, ]
  do.call(rbind, lapply(seq_len(nrow(rows)), function(r)
    with(rows[r, ], vgm(sill, shape, range, anis = c(azimuth, ratio)))))
}

work <- function() {
  if (task == "variogram") {
    alpha <- if (length(azimuths)) azimuths else 0
    return(variogram(V1 ~ 1, data, boundaries = edges, cutoff = max(edges), alpha = alpha))
  }
  if (task == "cross_validate") {
    return(krige.cv(V1 ~ 1, data, model_of(1, 1), verbose = FALSE)@data[c("var1.pred", "var1.var")])
  }
  g <- NULL
  for (i in seq_len(variables)) {
    g <- gstat(g, names(values)[i], reformulate("1", names(values)[i]), data, model = model_of(i, i), nmax = nmax)
    for (j in seq_len(i - 1)) g <- gstat(g, names(values)[c(j, i)], model = model_of(j, i))
  }
  # By default gstat would discretise a block at Gauss points, not at the centres of its cells.
  centres <- block * ((1:4 - 0.5) / 4 - 0.5)
  cells <- if (block > 0) expand.grid(x = centres, y = centres) else numeric(0)
  kriged <- predict(g, targets, block = cells, debug.level = 0)
  kriged@data[c(paste0(names(values), ".pred"), paste0(names(values), ".var"))]
}

seconds <- c()
while (length(seconds) < runs && sum(seconds) < enough_seconds) {
  seconds <- c(seconds, system.time(answer <- work())[["elapsed"]])
}
if (task == "variogram") answer <- answer[c("gamma", "np")]
writeBin(unlist(answer, use.names = FALSE), "answer")
writeBin(seconds, "seconds")
