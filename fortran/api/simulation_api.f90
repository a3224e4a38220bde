!> Sequential simulation, turning bands and the Gibbs sampler, as f2py sees them.
module simulation_api
   use, intrinsic :: iso_c_binding, only: c_double, c_float, c_int, c_int8_t, c_int64_t
   implicit none(type, external)
   private
   public :: legacy_order, find_nodes, merge_data, advance, advance_indicators, sum_at_points, sum_on_grid, noise
   public :: start_marks, gibbs_sweeps

contains

   !> Sorts the keys, and gives their former places, from 0.
   subroutine legacy_order(n, keys, order)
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
   end subroutine legacy_order

   subroutine start_marks(m, nw, counts, strides, known, marks)
      use node_search, only: mark, passed
      !f2py threadsafe
      !f2py intent(hide) m, nw
      integer(c_int), intent(in) :: m, nw, counts(3), known(m)
      integer(c_int64_t), intent(in) :: strides(3)
      integer(c_int64_t), intent(inout) :: marks(2, nw)
      call mark(counts, strides, known, passed, marks)
   end subroutine start_marks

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

   subroutine merge_data(nt, n, m, k, kd, distances, axes, xyz, targets, entries, nodes, found, samples)
      use node_search, only: keep_nearest
      !f2py threadsafe
      !f2py intent(hide) nt, n, m, k, kd
      integer(c_int), intent(in) :: nt, n, m, k, kd
      real(c_double), intent(in) :: distances(nt), axes(3, 3), xyz(3, n), targets(3, m)
      integer(c_int), intent(inout) :: entries(k, m), nodes(k, m), found(m), samples(kd, m)
      call keep_nearest(distances, axes, xyz, targets, entries, nodes, found, samples)
   end subroutine merge_data

   subroutine advance(m, k, r, n, path, sources, weights, base, threads, values)
      use sequential, only: advance_gaussian
      !f2py threadsafe
      !f2py intent(hide) m, k, r, n
      integer(c_int), intent(in) :: m, k, r, n, path(m), sources(k, m), threads
      real(c_double), intent(in) :: weights(k, m), base(r, m)
      real(c_double), intent(inout) :: values(r, n)
      call advance_gaussian(path, sources, weights, base, threads, values)
   end subroutine advance

   subroutine advance_indicators(nt, nz, ns, m, k, sets, n, limits, parameters, options, table, positions, thresholds, &
                                 proportions, categorical, simple, soft, path, sources, weights, p, values)
      use distributions, only: shape_t
      use sequential, only: advance_indicator
      !f2py threadsafe
      !f2py intent(hide) nt, nz, ns, m, k, sets, n
      integer(c_int), intent(in) :: nt, nz, ns, m, k, sets, n, options(3), categorical, simple, path(m), sources(k, m)
      real(c_double), intent(in) :: limits(2), parameters(3), thresholds(nz), proportions(nz), soft(nz, ns)
      real(c_double), intent(in) :: weights(k, m, sets), p(m)
      real(c_double), intent(in), target :: table(nt), positions(nt)
      real(c_double), intent(inout) :: values(n)
      call advance_indicator(shape_t(limits, parameters, options, table, positions), thresholds, proportions, &
                             categorical /= 0, simple /= 0, soft, path, sources, weights, p, values)
   end subroutine advance_indicators

   subroutine sum_at_points(n, m, lines, points, threads, field)
      use waves, only: waves_at_points
      !f2py threadsafe
      !f2py intent(hide) n, m
      integer(c_int), intent(in) :: n, m, threads
      real(c_double), intent(in) :: lines(n, 5), points(3, m)
      real(c_double), intent(out) :: field(m)
      call waves_at_points(lines, points, threads, field)
   end subroutine sum_at_points

   subroutine sum_on_grid(n, m, lines, counts, threads, field)
      use waves, only: waves_on_grid
      !f2py threadsafe
      !f2py intent(hide) n, m
      integer(c_int), intent(in) :: n, m, counts(3), threads
      real(c_double), intent(in) :: lines(n, 5)
      real(c_double), intent(inout) :: field(m)
      call waves_on_grid(lines, counts, threads, field)
   end subroutine sum_on_grid

   !> White noise at the points, each repeated at the nx steps of dx along x.
   subroutine noise(m, key, points, nx, dx, threads, field)
      use waves, only: white_noise
      !f2py threadsafe
      !f2py intent(hide) m
      integer(c_int), intent(in) :: m, nx, threads
      integer(c_int64_t), intent(in) :: key(2)
      real(c_double), intent(in) :: points(3, m), dx
      real(c_double), intent(out) :: field(nx, m)
      integer :: t, i
      !$omp parallel do num_threads(threads) if(threads > 1 .and. size(field) > 2000)
      do t = 1, m
         do i = 1, nx
            field(i, t) = white_noise(key, [points(1, t) + (i - 1)*dx, points(2, t), points(3, t)])
         end do
      end do
   end subroutine noise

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

end module simulation_api
