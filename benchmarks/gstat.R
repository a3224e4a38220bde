# What R gstat gives on the public data: `Rscript gstat.R FOLDER` (Debian: r-cran-gstat).
suppressMessages(library(gstat))
geoeas <- function(name) {
  path <- file.path(commandArgs(TRUE)[1], name)
  lines <- readLines(path)
  n <- as.integer(strsplit(trimws(lines[2]), " +")[[1]][1])
  read.table(path, skip = n + 2, col.names = lines[2 + 1:n])
}

walker <- geoeas("walker.dat")
nodes <- expand.grid(X = 1:260, Y = 1:300)
truth <- geoeas("walker_truth.dat")$V
for (kind in c("Sph", "Exp")) {
  model <- fit.variogram(variogram(V ~ 1, ~ X + Y, walker), vgm(NA, kind, NA, NA))
  kriged <- krige(V ~ 1, ~ X + Y, walker, nodes, model, debug.level = 0)
  cat("Walker Lake V, nugget +", kind, ": root mean squared error", sqrt(mean((kriged$var1.pred - truth)^2)), "\n")
}
# gstat cannot fit an anisotropy, so it is given the one that the directions show.
directional <- variogram(V ~ 1, ~ X + Y, walker, alpha = c(0, 45, 90, 135))
model <- fit.variogram(directional, vgm(70000, "Sph", 70, 20000, anis = c(163, 0.37)))
kriged <- krige(V ~ 1, ~ X + Y, walker, nodes, model, debug.level = 0)
cat("Walker Lake V, four directions: root mean squared error", sqrt(mean((kriged$var1.pred - truth)^2)), "\n")
