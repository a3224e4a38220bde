!> Sequential simulation, turning bands and the Gibbs sampler, as f2py sees them.
!> The head of search_api gives the conventions of all the bindings.
module simulation_api
   use, intrinsic :: iso_c_binding, only: c_double, c_float, c_int, c_int8_t, c_int64_t
   implicit none(type, external)
   private
   public :: gslib_order, find_nodes, merge_data, advance, advance_indicators, sum_at_points, sum_on_grid, noise
   public :: start_marks, gibbs_sweeps, pair_log_densities

contains

   !> Sort keys, leaving equal ones in the order in which GSLIB leaves them.
   !>
   !>   keys   (in and out) in single precision
   !>   order  (out) the former position of each sorted key, from 0
   subroutine gslib_order(n, keys, order)
      use gslib_sort, only: quickersort
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n
      real(c_float), intent(inout) :: keys(n)
      integer(c_int), intent(out) :: order(n)
      integer :: i
      do i = 1, n
         order(i) = i - 1
      end do
      call quickersort(keys, order, 1, n)
   end subroutine gslib_order

   !> Start the record of a path's progress, which find_nodes keeps.
   !>
   !>   counts, strides  the grid, and the layout of its bits, as in template_t
   !>   known            the m nodes that are informed before the path starts, from 1
   !>   marks            (in and out) two bits for each node, in nw pairs of words; zero on entry
   subroutine start_marks(m, nw, counts, strides, known, marks)
      use node_search, only: mark, passed
      !f2py threadsafe
      !f2py intent(hide) m, nw
      integer(c_int), intent(in) :: m, nw, counts(3), known(m)
      integer(c_int64_t), intent(in) :: strides(3)
      integer(c_int64_t), intent(inout) :: marks(2, nw)
      call mark(counts, strides, known, passed, marks)
   end subroutine start_marks

   !> Find the informed neighbours of the next m nodes of a path, on a grid of n nodes.
   !>
   !>   counts, strides   the grid, and the layout of its bits, as in template_t
   !>   offsets           the nt entries of the search template, in the order in which they are tried
   !>   steps, bit_steps  each offset as a difference of node numbers, and of bit numbers
   !>   octants           the octant of each offset, from 0
   !>   per_octant        the most nodes from one octant; 0 sets no quota
   !>   most_soft         the most soft data that a node may use
   !>   ranks             each node's rank on the whole path
   !>   soft              not 0 for each node with a soft datum; empty if there are none
   !>   path              the nodes to search around, from 1
   !>   most              the largest number of neighbours
   !>   threads           the number of threads
   !>   marks             (in and out) from start_marks, or from the last call
   !>   entries           (out) the template entries that lead to the neighbours, from 1, followed by zeros
   !>   nodes             (out) the neighbours, from 1, followed by zeros; negative for a soft datum
   !>   found             (out) the number of neighbours
   subroutine find_nodes(nt, nw, n, ns, m, counts, strides, offsets, steps, bit_steps, octants, per_octant, most_soft, ranks, &
                         soft, path, most, threads, marks, entries, nodes, found)
      use node_search, only: template_t, informed_nodes
      !f2py threadsafe
      !f2py intent(hide) nt, nw, n, ns, m
      integer(c_int), intent(in) :: nt, nw, n, ns, m, counts(3), per_octant, most_soft, most, threads
      integer(c_int), intent(in) :: ranks(n), path(m)
      integer(c_int), intent(in), target :: offsets(3, nt), steps(nt)
      integer(c_int64_t), intent(in), target :: strides(3), bit_steps(nt)
      integer(c_int8_t), intent(in), target :: octants(nt), soft(ns)
      integer(c_int64_t), intent(inout) :: marks(2, nw)
      integer(c_int), intent(out) :: entries(most, m), nodes(most, m), found(m)
      call informed_nodes(template_t(counts, per_octant, most_soft, strides, offsets, steps, bit_steps, octants), ranks, soft, &
                          path, threads, marks, entries, nodes, found)
   end subroutine find_nodes

   !> Make the lists of m targets the nearest k of their nodes and of n data together.
   !>
   !> The data's tree and rules are as in search_index, and their bins as in bins_t.
   !> `add_nearest_data`, in competing_data, has the rest.
   subroutine merge_data(n, nodes, nb, nt, m, k, points, order, boxes, corner, side, counts, starts, members, binned, &
                         xyz, axes, radius, per_octant, on_axis, &
                         distances, targets, node_count, threads, entries, sources, found, taken)
      use kdtree, only: tree_t
      use bins, only: bins_t
      use neighbours, only: search_t
      use competing_data, only: add_nearest_data
      !f2py threadsafe
      !f2py intent(hide) n, nodes, nb, nt, m, k
      integer(c_int), intent(in) :: n, nodes, nb, nt, m, k, counts(3), per_octant, node_count, threads
      real(c_double), intent(in), target :: points(n, 3), boxes(6, nodes), binned(3, n), xyz(3, n)
      integer(c_int), intent(in), target :: order(n), starts(nb), members(n)
      real(c_double), intent(in) :: corner(3), side, axes(3, 3), radius, on_axis, distances(nt), targets(3, m)
      integer(c_int), intent(inout) :: entries(k, m), sources(k, m), found(m)
      integer(c_int), intent(out) :: taken(m)
      integer(c_int), target :: no_high_grades(0)
      type(search_t) :: search

      search%tree = tree_t(points, boxes, order)
      search%xyz => xyz
      search%high => no_high_grades
      search%axes = axes
      search%radius = radius
      search%per_octant = per_octant
      search%on_axis = on_axis
      call add_nearest_data(search, bins_t(corner, side, counts, starts, members, binned), distances, targets, node_count, &
                            threads, entries, sources, found, taken)
   end subroutine merge_data

   !> Simulate the next m nodes of a path, in r Gaussian realizations that share it.
   !>
   !>   path     the nodes, from 1
   !>   sources  each node's neighbours, as columns of `values`, followed by zeros
   !>   weights  their kriging weights
   !>   base     (realization, node of the path): what is added to the weighted sum, including the random residual
   !>   threads  the number of threads
   !>   values   (in and out) (realization, source): the grid's nodes, and then the data
   subroutine advance(m, k, r, n, path, sources, weights, base, threads, values)
      use sequential, only: advance_gaussian
      !f2py threadsafe
      !f2py intent(hide) m, k, r, n
      integer(c_int), intent(in) :: m, k, r, n, path(m), sources(k, m), threads
      real(c_double), intent(in) :: weights(k, m), base(r, m)
      real(c_double), intent(inout) :: values(r, n)
      call advance_gaussian(path, sources, weights, base, threads, values)
   end subroutine advance

   !> Simulate the next m nodes of a path by indicator kriging.
   !>
   !>   limits, parameters, options  how to interpolate and extrapolate, as in shape_t
   !>   table, positions             the nt ascending values of the tabulated option, and their plotting positions
   !>   thresholds                   the nz thresholds or codes
   !>   priors                       their probabilities: one global column, or one for each node
   !>   categorical                  a flag: the thresholds are the codes of categories
   !>   simple                       a flag: the weights are those of simple kriging about the priors
   !>   residuals                    a flag: each source, data included, has its own column of priors
   !>   soft                         the indicators of ns soft data, which are the sources from n + 1 on
   !>   path                         the nodes, from 1
   !>   sources                      each node's neighbours, from 1, followed by zeros
   !>   weights                      (source, node of the path, set): one set for each threshold, or one for all
   !>   p                            a uniform number for each node; with NaN, the node keeps its value
   !>   values                       (in and out) the grid's nodes, and then the data
   subroutine advance_indicators(nt, nz, np, ns, m, k, sets, n, limits, parameters, options, table, positions, thresholds, &
                                 priors, categorical, simple, residuals, soft, path, sources, weights, p, values)
      use distributions, only: shape_t
      use sequential, only: advance_indicator
      !f2py threadsafe
      !f2py intent(hide) nt, nz, np, ns, m, k, sets, n
      integer(c_int), intent(in) :: nt, nz, np, ns, m, k, sets, n, options(3), categorical, simple, residuals
      integer(c_int), intent(in) :: path(m), sources(k, m)
      real(c_double), intent(in) :: limits(2), parameters(3), thresholds(nz), priors(nz, np), soft(nz, ns)
      real(c_double), intent(in) :: weights(k, m, sets), p(m)
      real(c_double), intent(in), target :: table(nt), positions(nt)
      real(c_double), intent(inout) :: values(n)
      call advance_indicator(shape_t(limits, parameters, options, table, positions), thresholds, priors, &
                             categorical /= 0, simple /= 0, residuals /= 0, soft, path, sources, weights, p, values)
   end subroutine advance_indicators

   !> Sum n turning-bands lines at m points.
   !>
   !>   lines    the frequencies along x, y and z in turns per unit length, the phase in turns, and the amplitude
   !>   points   the coordinates
   !>   threads  the number of threads
   !>   field    (out) the sum at each point
   subroutine sum_at_points(n, m, lines, points, threads, field)
      use waves, only: waves_at_points
      !f2py threadsafe
      !f2py intent(hide) n, m
      integer(c_int), intent(in) :: n, m, threads
      real(c_double), intent(in) :: lines(n, 5), points(3, m)
      real(c_double), intent(out) :: field(m)
      call waves_at_points(lines, points, threads, field)
   end subroutine sum_at_points

   !> Sum n turning-bands lines on a grid of m nodes.
   !>
   !>   lines    as in sum_at_points, but in turns per node, and with the phase at the middle of the first row
   !>   counts   the number of nodes along each axis
   !>   threads  the number of threads
   !>   field    (overwritten) the sum at each node, x fastest
   subroutine sum_on_grid(n, m, lines, counts, threads, field)
      use waves, only: waves_on_grid
      !f2py threadsafe
      !f2py intent(hide) n, m
      integer(c_int), intent(in) :: n, m, counts(3), threads
      real(c_double), intent(in) :: lines(n, 5)
      real(c_double), intent(inout) :: field(m)
      call waves_on_grid(lines, counts, threads, field)
   end subroutine sum_on_grid

   !> Draw standard normal white noise along m rows of points.
   !>
   !>   key      two random 32-bit words, which with the location decide each value
   !>   points   the first point of each row
   !>   nx, dx   the number of points in a row, and their spacing along x
   !>   threads  the number of threads
   !>   field    (out) (point, row)
   subroutine noise(m, key, points, nx, dx, threads, field)
      use waves, only: white_noise
      !f2py threadsafe
      !f2py intent(hide) m
      integer(c_int), intent(in) :: m, nx, threads
      integer(c_int64_t), intent(in) :: key(2)
      real(c_double), intent(in) :: points(3, m), dx
      real(c_double), intent(out) :: field(nx, m)
      call white_noise(key, points, nx, dx, threads, field)
   end subroutine noise

   !> Advance m Gibbs chains of k Gaussian fields, at n observations of their maximum in p variables.
   !>
   !>   starts, rows, entries  each field's sparse whitening matrix, by columns, as in fields_t
   !>   precisions             (field, observation): the reciprocal of the conditional variance
   !>   means, deviations      (field, variable): the means and the standard deviations
   !>   maxima, variable       each observation's value, and its variable from 1
   !>   fresh                  a flag: the chains start from independent draws, and not from `values`
   !>   sweeps                 the number of passes over the observations
   !>   threads                the number of threads
   !>   states                 (in and out) each chain's random generator
   !>   values                 (in and out) (field, observation, chain)
   !>   trace                  (out) (2, field, variable, sweep, chain): the sum of the values, and the times on top
   subroutine gibbs_sweeps(n, k, p, ne, m, starts, rows, entries, precisions, means, deviations, maxima, variable, &
                           fresh, sweeps, threads, states, values, trace)
      use gibbs, only: fields_t, run_chains
      !f2py threadsafe
      !f2py intent(hide) n, k, p, ne, m
      integer(c_int), intent(in) :: n, k, p, ne, m, fresh, sweeps, threads
      integer(c_int), intent(in), target :: starts(n + 1, k), rows(ne), variable(n)
      real(c_double), intent(in), target :: entries(ne), precisions(k, n), means(k, p), deviations(k, p), maxima(n)
      integer(c_int64_t), intent(inout) :: states(4, m)
      real(c_double), intent(inout) :: values(k, n, m)
      real(c_double), intent(out) :: trace(2, k, p, sweeps, m)
      call run_chains(fields_t(starts, rows, entries, precisions, means, deviations, maxima, variable), fresh /= 0, threads, &
                      states, values, trace)
   end subroutine gibbs_sweeps

   !> The log density of n pairs of maxima of two Gaussian fields, and its derivatives.
   !> `log_densities`, in pair_density, has the legend.
   subroutine pair_log_densities(n, standardized, deviations, correlations, threads, logs, by_value, shares, by_correlation)
      use pair_density, only: log_densities
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n, threads
      real(c_double), intent(in) :: standardized(2, 2, n), deviations(2, 2), correlations(2, n)
      real(c_double), intent(out) :: logs(n), by_value(2, 2, n), shares(2, 2, n), by_correlation(2, n)
      call log_densities(standardized, deviations, correlations, threads, logs, by_value, shares, by_correlation)
   end subroutine pair_log_densities

end module simulation_api
