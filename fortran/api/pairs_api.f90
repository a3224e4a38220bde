!> Pair statistics, as f2py sees them.
!> The head of search_api gives the conventions of all the bindings.
module pairs_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: sum_scattered, sum_gridded

contains

   !> Add pairs of n scattered records to the sums of nm measures, for one direction or for a map.
   !>
   !>   points, order, boxes  a tree of the records, from index_points, with at most 64 in a leaf
   !>   records               in tree order: x, y, z, position in the file, and a group outside which a record has no pairs
   !>   values                (tail or head variable, record, measure), in tree order; NaN is missing
   !>   terms                 the term that each measure sums, as coded in pair_sums
   !>   map                   a flag: the bins are the cells of a map, and not the lags of a direction
   !>   lags, spacing         the number and size of the lags along each axis; a direction reads only the first
   !>   limits                for a direction: the lag tolerance, the sine and cosine of the azimuth and then of the dip,
   !>                         the least cosines of their two tolerances, and the horizontal and vertical bandwidths
   !>   extents               the length of a unit on each axis of the tree's frame
   !>   mirror                whether a pair's mirror image counts too, as coded in pair_sums
   !>   first, last           the leaves, from 1, whose pairs are added in this call
   !>   threads               the number of threads
   !>   sums                  (in and out) (sum, bin, measure, part); add_pairs lists the sums, and the caller adds up the parts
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
      type(window_t) :: window
      type(measures_t) :: measures

      window = window_t(map=map /= 0, lags=lags, spacing=spacing, tolerance=limits(1), azimuth=limits(2:3), dip=limits(4:5), &
                        least_cosines=limits(6:7), bandwidths=limits(8:9), extents=extents, mirror=mirror)
      measures = measures_t(values, terms, two_ended=.not. window%map)
      call scattered_pairs(tree_t(points, boxes, order), records, window, measures, first, last, threads, sums)
   end subroutine sum_scattered

   !> Sum nm measures over the pairs of a grid's n nodes, for each of k offsets.
   !>
   !>   counts   the number of nodes along each axis
   !>   offsets  from the head to the tail, in nodes
   !>   values   (tail or head variable, node, measure); NaN is missing
   !>   terms    the term that each measure sums, as coded in pair_sums
   !>   threads  the number of threads
   !>   sums     (out) (sum, 1, measure, offset); add_pairs lists the sums
   subroutine sum_gridded(n, nm, k, counts, offsets, values, terms, threads, sums)
      use pair_sums, only: measures_t
      use pairs, only: grid_pairs
      !f2py threadsafe
      !f2py intent(hide) n, nm, k
      integer(c_int), intent(in) :: n, nm, k, counts(3), offsets(3, k), threads
      real(c_double), intent(in), target :: values(2, n, nm)
      integer(c_int), intent(in), target :: terms(nm)
      real(c_double), intent(out) :: sums(8, 1, nm, k)
      call grid_pairs(counts, offsets, measures_t(values, terms, two_ended=.false.), threads, sums)
   end subroutine sum_gridded

end module pairs_api
