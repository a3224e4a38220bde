!> The spatial index and the neighbour search, as f2py sees them.
!>
!> In every binding, f2py finds the hidden sizes from the arrays, and returns the intent(out) arguments in their
!> order. Shapes are Fortran's, so Python passes transposes. A flag is an integer, which is true unless it is 0.
module search_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t
   implicit none(type, external)
   private
   public :: default_threads, grid_centres, curve_keys, index_points, search_index, close_gaps, describe, frames

contains

   !> The number of threads that OpenMP would use.
   subroutine default_threads(threads)
      use omp_lib, only: omp_get_max_threads
      integer(c_int), intent(out) :: threads
      threads = omp_get_max_threads()
   end subroutine default_threads

   !> The centres of n cells, numbered from 0, of a grid with these counts of cells, first centre and spacing.
   subroutine grid_centres(n, cells, counts, origin, spacing, centres)
      use cell_centres, only: centres_of
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n
      integer(c_int64_t), intent(in) :: cells(n), counts(3)
      real(c_double), intent(in) :: origin(3), spacing(3)
      real(c_double), intent(out) :: centres(3, n)
      call centres_of(n, cells, counts, origin, spacing, centres)
   end subroutine grid_centres

   !> Find the positions of points on a Hilbert curve. Sorting by them keeps nearby points together.
   !>
   !>   xyz     the coordinates of n points
   !>   corner  the low corner of the cells that the curve runs through
   !>   cell    the size of a cell along each axis
   !>   bits    an axis has 2**bits cells, and points beyond them count as in the last
   !>   keys    (out) each point's position on the curve
   subroutine curve_keys(n, xyz, corner, cell, bits, keys)
      use geometry, only: hilbert_keys
      !f2py threadsafe
      !f2py intent(hide) n
      integer(c_int), intent(in) :: n, bits
      real(c_double), intent(in) :: xyz(3, n), corner(3), cell(3)
      integer(c_int64_t), intent(out) :: keys(n)
      integer, parameter :: chunk_size = 512
      integer :: cells(chunk_size, 3), first, last, length, axis
      real(c_double) :: last_cell

      last_cell = 2**bits - 1
      do first = 1, n, chunk_size
         last = min(first + chunk_size - 1, n)
         length = last - first + 1
         do axis = 1, 3
            cells(:length, axis) = int(min((xyz(axis, first:last) - corner(axis))*(1/cell(axis)), last_cell))
         end do
         call hilbert_keys(length, bits, cells(:, 1), cells(:, 2), cells(:, 3), keys(first:last))
      end do
   end subroutine curve_keys

   !> Build a k-d tree of points in the frame of a search.
   !>
   !>   xyz     the coordinates of n points
   !>   axes    the frame's scaled axes, as columns
   !>   nodes   the number of nodes; nodes + 1 is a power of two, and at most 2 n
   !>   points  (out) the points in that frame, in tree order
   !>   order   (out) the position of each in xyz, from 1
   !>   boxes   (out) the low and the high corner of each node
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

   !> Find the neighbours of m targets among n data.
   !>
   !>   points, order, boxes        the tree of the data, from index_points
   !>   xyz                         the data's coordinates, in file order
   !>   holes                       each datum's hole, from 1; 0 is no hole, and -1 is always excluded
   !>   axes, radius                the tree's frame, and the search radius in it
   !>   most                        the largest number of neighbours
   !>   per_octant, per_hole        the most data from one octant and from one hole; 0 sets no quota
   !>   least_octants, least_holes  the fewest octants and holes that a target's neighbours may come from
   !>   apart                       data nearer than this to a target, in |dx| + |dy| + |dz|, are excluded
   !>   excluded_fill_octants       a flag: as in GSLIB, excluded data count against the octant quotas
   !>   on_axis                     offsets up to this count as zero when they decide an octant
   !>   tie_margin                  squared distances within this share of each other are tied; 0 marks no ties
   !>   high                        1 for each datum with a restricted high grade; it may be empty
   !>   high_stretch                turns lengths along the search's axes into units of the high grades' radii
   !>   orientation                 each target's own angles; it may be empty. With them, `axes` must not rotate
   !>   stretch                     turns the tree's lengths into those along a target's own axes; each is 1 or more
   !>   targets                     the targets' coordinates
   !>   target_holes                the hole that each target leaves out, or 0
   !>   threads                     the number of threads
   !>   lists                       (out) each target's neighbours, from 1, followed by zeros
   !>   counts                      (out) their number, or -1 if they come from too few octants or holes
   !>   tied                        (out) 1 for each target whose list a tie decided, and otherwise 0
   subroutine search_index(n, nodes, m, n_high, m_oriented, &
                           points, order, boxes, xyz, holes, axes, radius, most, per_octant, per_hole, &
                           least_octants, least_holes, apart, excluded_fill_octants, on_axis, tie_margin, &
                           high, high_stretch, orientation, stretch, &
                           targets, target_holes, threads, lists, counts, tied)
      use kdtree, only: tree_t
      use neighbours, only: search_t, find_neighbours
      !f2py threadsafe
      !f2py intent(hide) n, nodes, m, n_high, m_oriented
      integer(c_int), intent(in) :: n, nodes, m, most, per_octant, per_hole, least_octants, least_holes
      integer(c_int), intent(in) :: n_high, m_oriented, excluded_fill_octants, threads
      real(c_double), intent(in), target :: points(n, 3), boxes(6, nodes), xyz(3, n)
      integer(c_int), intent(in), target :: order(n), holes(n)
      real(c_double), intent(in) :: axes(3, 3), radius, apart, on_axis, tie_margin, targets(3, m)
      integer(c_int), intent(in), target :: high(n_high)
      real(c_double), intent(in), target :: orientation(3, m_oriented)
      real(c_double), intent(in) :: high_stretch(3), stretch(3)
      integer(c_int), intent(in) :: target_holes(m)
      integer(c_int), intent(out) :: lists(most, m), counts(m), tied(m)
      type(search_t) :: search

      search = search_t(tree=tree_t(points, boxes, order), xyz=xyz, holes=holes, axes=axes, radius=radius, &
                        per_octant=per_octant, per_hole=per_hole, least_octants=least_octants, least_holes=least_holes, &
                        apart=apart, excluded_fill_octants=excluded_fill_octants /= 0, on_axis=on_axis, tie_margin=tie_margin, &
                        high=high, high_stretch=high_stretch, orientation=orientation, stretch=stretch)
      call find_neighbours(search, targets, target_holes, threads, lists, counts, tied)
   end subroutine search_index

   !> The major, minor and third axes of m sets of GSLIB's angles, as the columns of `axes`.
   subroutine frames(m, angles, axes)
      use geometry, only: principal_axes
      !f2py threadsafe
      !f2py intent(hide) m
      integer(c_int), intent(in) :: m
      real(c_double), intent(in) :: angles(3, m)
      real(c_double), intent(out) :: axes(3, 3, m)
      integer :: t
      do t = 1, m
         axes(:, :, t) = principal_axes(angles(:, t))
      end do
   end subroutine frames

   !> Move the zeros of each list of neighbours to its end.
   !>
   !>   lists   (in and out) m lists of k entries
   !>   counts  (out) the number of entries of each list that are not zero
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

   !> Describe the neighbourhoods of m targets, for the classification of resources.
   !>
   !>   xyz, holes     the coordinates and the holes of n data, as in search_index
   !>   targets        the targets' coordinates
   !>   lists, counts  their neighbours, from search_index
   !>   threads        the number of threads
   !>   hole_counts    (out) the number of holes among each target's neighbours
   !>   distances      (out) the neighbours' mean Euclidean distance from the target, or 0 if it has none
   subroutine describe(n, k, m, xyz, holes, targets, lists, counts, threads, hole_counts, distances)
      use neighbours, only: count_holes
      !f2py threadsafe
      !f2py intent(hide) n, k, m
      integer(c_int), intent(in) :: n, k, m, holes(n), lists(k, m), counts(m), threads
      real(c_double), intent(in) :: xyz(3, n), targets(3, m)
      integer(c_int), intent(out) :: hole_counts(m)
      real(c_double), intent(out) :: distances(m)
      integer, parameter :: worth_threads = 512
      integer :: t, i

      !$omp parallel do num_threads(threads) if(threads > 1 .and. m > worth_threads)
      do t = 1, m
         hole_counts(t) = count_holes(holes, lists(:counts(t), t), k)
         distances(t) = 0
         do i = 1, counts(t)
            distances(t) = distances(t) + sqrt(sum((xyz(:, lists(i, t)) - targets(:, t))**2))/counts(t)
         end do
      end do
   end subroutine describe

end module search_api
