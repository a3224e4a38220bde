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

# Ordinary cokriging of Jura cadmium under the model of jura-lmc.toml, into jura-gstat.txt.
toml <- readLines(sub("gstat.R", "jura-lmc.toml", sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))))
numbers <- function(key) {
  lapply(grep(paste0("^", key), toml, value = TRUE), function(line) scan(text = gsub("^.*=|[][,]", " ", line), quiet = TRUE))
}
sills <- lapply(numbers("sill"), matrix, nrow = 3)
ranges <- numbers("ranges")
jura <- geoeas("jura.dat")
held <- geoeas("jura_validation.dat")
metals <- c("Cd", "Ni", "Zn")
job <- NULL
for (v in 1:3) {
  job <- gstat(job, metals[v], reformulate("1", metals[v]), ~ Xloc + Yloc, if (v == 1) jura else rbind(jura, held))
}
for (i in 1:3) for (j in i:3) {
  short <- vgm(sills[[2]][i, j], "Sph", ranges[[1]][1], sills[[1]][i, j])
  job <- gstat(job, unique(metals[c(i, j)]), model = vgm(sills[[3]][i, j], "Sph", ranges[[2]][1], add.to = short))
}
found <- predict(job, held, debug.level = 0)
writeLines(
  c("# Cd estimate and variance at the Jura validation sites, from benchmarks/gstat.R with gstat 2.1.",
    sprintf("%.9f %.9f", found$Cd.pred, found$Cd.var)),
  "jura-gstat.txt"
)
