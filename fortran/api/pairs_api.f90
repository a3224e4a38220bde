!> Pair statistics, as f2py sees them.
module pairs_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: sum_scattered, sum_gridded

contains

   !> The leaves of the tree hold at most 64 records. `limits` has the lag tolerance, and then two numbers
   !> each for the azimuth, the dip, the least cosines and the bandwidths.
   subroutine sum_scattered(n, nodes, nm, bins, parts, points, order, boxes, records, values, terms, map, lags, &
                            spacing, limits, extents, mirror, first, last, threads, sums)
      use kdtree, only: tree_t
      use pair_sums, only: measures_t
      use pairs, only: window_t, scattered_pairs
      !f2py threadsafe
      !f2py intent(hide) n, nodes, nm, bins, parts
      integer(c_int), intent(in) :: n, nodes, nm, bins, parts, map, lags(3), mirror, first, last, threads
      real(c_double), intent(in), target :: points(n, 3), boxes(6, nodes), values(2, n, nm)
      integer(c_int), intent(in), target :: order(n), terms(nm)
      real(c_double), intent(in) :: records(n, 5), spacing(3), limits(9), extents(3)
      real(c_double), intent(inout) :: sums(8, bins, nm, parts)
      call scattered_pairs(tree_t(points, boxes, order), records, &
                           window_t(map /= 0, lags, spacing, limits(1), limits(2:3), limits(4:5), limits(6:7), &
                                    limits(8:9), extents, mirror), &
                           measures_t(values, terms, map == 0), first, last, threads, sums)
   end subroutine sum_scattered

   subroutine sum_gridded(n, nm, k, counts, offsets, values, terms, threads, sums)
      use pair_sums, only: measures_t
      use pairs, only: grid_pairs
      !f2py threadsafe
      !f2py intent(hide) n, nm, k
      integer(c_int), intent(in) :: n, nm, k, counts(3), offsets(3, k), threads
      real(c_double), intent(in), target :: values(2, n, nm)
      integer(c_int), intent(in), target :: terms(nm)
      real(c_double), intent(out) :: sums(8, 1, nm, k)
      call grid_pairs(counts, offsets, measures_t(values, terms, .false.), threads, sums)
   end subroutine sum_gridded

end module pairs_api
