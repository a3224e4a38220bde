!> The spatial index and the neighbour search, as f2py sees them.
module search_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t
   implicit none(type, external)
   private
   public :: default_threads, curve_keys, index_points, search_index, close_gaps, describe

contains

   subroutine default_threads(threads)
      use omp_lib, only: omp_get_max_threads
      integer(c_int), intent(out) :: threads
      threads = omp_get_max_threads()
   end subroutine default_threads

   !> Hilbert keys of points, in cells of the given sizes from a low corner; at most 2**bits along an axis.
   subroutine curve_keys(n, xyz, corner, cell, bits, keys)
      use geometry, only: hilbert_keys
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n, bits
      real(c_double), intent(in) :: xyz(3, n), corner(3), cell(3)
      integer(c_int64_t), intent(out) :: keys(n)
      integer :: cells(512, 3), first, last, axis
      real(c_double) :: top
      top = 2**bits - 1
      do first = 1, n, size(cells, 1)
         last = min(first + size(cells, 1) - 1, n)
         do axis = 1, 3
            cells(:last - first + 1, axis) = int(min((xyz(axis, first:last) - corner(axis))*(1/cell(axis)), top))
         end do
         call hilbert_keys(last - first + 1, bits, cells(:, 1), cells(:, 2), cells(:, 3), keys(first:last))
      end do
   end subroutine curve_keys

   !> A k-d tree of the points in the frame of `axes`; nodes + 1 is a power of two, and at most 2 n.
   subroutine index_points(n, xyz, axes, nodes, points, order, boxes)
      use geometry, only: transform
      use kdtree, only: build_tree
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n, nodes
      real(c_double), intent(in) :: xyz(3, n), axes(3, 3)
      real(c_double), intent(out) :: points(n, 3), boxes(6, nodes)
      integer(c_int), intent(out) :: order(n)
      integer :: i
      do i = 1, n
         points(i, :) = transform(axes, xyz(:, i))
      end do
      call build_tree(points, order, boxes)
   end subroutine index_points

   subroutine search_index(n, nodes, m, points, order, boxes, xyz, holes, axes, radius, most, per_octant, per_hole, &
                           least_octants, least_holes, apart, excluded_fill_octants, targets, target_holes, threads, lists, counts)
      use kdtree, only: tree_t
      use neighbours, only: search_t, find_neighbours
      !f2py threadsafe
      !f2py intent(hide) n, nodes, m
      integer(c_int), intent(in) :: n, nodes, m, most, per_octant, per_hole, least_octants, least_holes
      integer(c_int), intent(in) :: excluded_fill_octants, threads
      real(c_double), intent(in), target :: points(n, 3), boxes(6, nodes), xyz(3, n)
      integer(c_int), intent(in), target :: order(n), holes(n)
      real(c_double), intent(in) :: axes(3, 3), radius, apart, targets(3, m)
      integer(c_int), intent(in) :: target_holes(m)
      integer(c_int), intent(out) :: lists(most, m), counts(m)
      call find_neighbours(search_t(tree_t(points, boxes, order), xyz, holes, axes, radius, per_octant, per_hole, &
                                    least_octants, least_holes, apart, excluded_fill_octants /= 0), &
                           targets, target_holes, threads, lists, counts)
   end subroutine search_index

   !> Move each list's zeros to its end, and count the rest.
   subroutine close_gaps(k, m, lists, counts)
      !f2py threadsafe
      !f2py intent(hide) k, m
      integer(c_int), intent(in) :: k, m
      integer(c_int), intent(inout) :: lists(k, m)
      integer(c_int), intent(out) :: counts(m)
      integer :: t, i, n
      do t = 1, m
         n = 0
         do i = 1, k
            lists(n + 1, t) = lists(i, t)
            n = n + merge(1, 0, lists(i, t) /= 0)
         end do
         lists(n + 1:, t) = 0
         counts(t) = n
      end do
   end subroutine close_gaps


   !> The number of holes among each target's neighbours, and their mean distance.
   subroutine describe(n, k, m, xyz, holes, targets, lists, counts, threads, hole_counts, distances)
      use neighbours, only: count_holes
      !f2py threadsafe
      !f2py intent(hide) n, k, m
      integer(c_int), intent(in) :: n, k, m, holes(n), lists(k, m), counts(m), threads
      real(c_double), intent(in) :: xyz(3, n), targets(3, m)
      integer(c_int), intent(out) :: hole_counts(m)
      real(c_double), intent(out) :: distances(m)
      integer :: t, i
      !$omp parallel do num_threads(threads) if(threads > 1 .and. m > 512)
      do t = 1, m
         hole_counts(t) = count_holes(holes, lists(:counts(t), t), k)
         distances(t) = 0
         do i = 1, counts(t)
            distances(t) = distances(t) + sqrt(sum((xyz(:, lists(i, t)) - targets(:, t))**2))/counts(t)
         end do
      end do
   end subroutine describe

end module search_api
