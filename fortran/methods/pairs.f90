!> Finds the pairs of records that fall in the lags of a direction, the cells of a map, or the offsets of a grid.
module pairs
   use kinds, only: dp
   use kdtree, only: tree_t, leaf_range, leaves_near
   use pair_sums, only: measures_t, pairs_t, add_pairs, room
   implicit none(type, external)
   private
   public :: window_t, scattered_pairs, grid_pairs

   integer, parameter :: leaf_room = 64
   !> A pair on a limit counts, whatever the rounding of its coordinates.
   real(dp), parameter :: margin = 1.0e-9_dp

   !> The separations that count. In the tree's frame none is longer than 1 along any axis.
   type :: window_t
      logical :: map
      integer :: lags(3)                 !< a direction uses only the first
      real(dp) :: spacing(3), tolerance
      real(dp) :: azimuth(2), dip(2)     !< sine and cosine
      real(dp) :: least_cosines(2)       !< of the azimuth and dip tolerances; negative to pass all
      real(dp) :: bandwidths(2)
      real(dp) :: extents(3)             !< the length of a unit on each axis of the tree's frame
      integer :: mirror
   end type window_t

contains

   !> Add the pairs whose first record is in the leaves first..last. Leaves are dealt in turn to the parts
   !> sums(:, :, :, part), so the totals do not depend on the threads. `records` is in tree order, and has
   !> the columns x, y, z, place in the file, and a group outside which a record has no pairs.
   subroutine scattered_pairs(tree, records, window, measures, first, last, threads, sums)
      type(tree_t), intent(in) :: tree
      real(dp), intent(in), contiguous :: records(:, :)
      type(window_t), intent(in) :: window
      type(measures_t), intent(in) :: measures
      integer, intent(in) :: first, last, threads
      real(dp), intent(inout), contiguous :: sums(:, :, :, :)
      real(dp) :: reach
      integer :: parts, part

      parts = size(sums, 4)
      reach = merge(huge(1.0_dp), ((window%lags(1) + 0.5_dp)*window%spacing(1))**2*(1.0_dp + 1.0e-6_dp), window%map)
      !$omp parallel do schedule(dynamic) num_threads(threads) if(threads > 1 .and. size(records, 1) > 500)
      do part = 1, parts
         block
            type(pairs_t) :: waiting
            integer, allocatable :: near(:, :)
            integer :: leaf, node, own(2), found, other, i

            allocate (near(3, (size(tree%boxes, 2) + 1)/2))
            waiting%mirror = window%mirror
            do leaf = first + modulo(part - first, parts), last, parts
               call leaf_range(tree, leaf, node, own(1), own(2))
               call leaves_near(tree, tree%boxes(:, node), own(1), window%extents, reach, near, found)
               do other = 1, found
                  do i = own(1), own(2)
                     if (any(max(tree%boxes(1:3, near(1, other)) - tree%points(i, 1:3), &
                                 tree%points(i, 1:3) - tree%boxes(4:6, near(1, other))) > 1.0_dp)) cycle
                     if (window%map) then
                        call pair_in_cells(records, window, measures, i, max(i, near(2, other)), near(3, other), &
                                           waiting, sums(:, :, :, part))
                     else
                        call pair_in_lags(size(records, 1), records, window, measures, i, max(i, near(2, other)), &
                                          near(3, other), waiting, sums(:, :, :, part))
                     end if
                  end do
               end do
            end do
            call add_pairs(measures, waiting, sums(:, :, :, part))
         end block
      end do
   end subroutine scattered_pairs

   !> Pair record i with first..last. Bin 1 is zero separation, and bin k + 2 is lag k.
   subroutine pair_in_lags(n, records, window, measures, i, first, last, waiting, sums)
      integer, intent(in) :: n, i, first, last
      real(dp), intent(in) :: records(n, 5)
      type(window_t), intent(in) :: window
      type(measures_t), intent(in) :: measures
      type(pairs_t), intent(inout) :: waiting
      real(dp), intent(inout), contiguous :: sums(:, :, :)
      real(dp) :: length(leaf_room), sense(leaf_room), order, dx, dy, dz, r, h, along, level, ahead, excess
      real(dp) :: reach, slack, per_lag, half_width
      integer :: kept(leaf_room + 1), count, j, k, lag, low, high, turn

      reach = (window%lags(1) + 0.5_dp)*window%spacing(1)
      slack = margin*reach
      !$omp simd private(order, dx, dy, dz, r, h, along, level, ahead, excess)
      do j = first, last
         order = sign(1.0_dp, records(j, 4) - records(i, 4))
         dx = order*(records(j, 1) - records(i, 1))
         dy = order*(records(j, 2) - records(i, 2))
         dz = order*(records(j, 3) - records(i, 3))
         r = sqrt(dx*dx + dy*dy)
         h = sqrt(dx*dx + dy*dy + dz*dz)
         along = dx*window%azimuth(1) + dy*window%azimuth(2)
         level = merge(r, -r, along >= 0.0_dp)
         ahead = level*window%dip(2) + dz*window%dip(1)
         excess = max(h - reach, window%least_cosines(1)*r - abs(along), window%least_cosines(2)*h - abs(ahead), &
                      abs(dy*window%azimuth(1) - dx*window%azimuth(2)) - window%bandwidths(1), &
                      abs(dz*window%dip(2) - level*window%dip(1)) - window%bandwidths(2), &
                      reach*abs(records(j, 5) - records(i, 5)))
         length(j - first + 1) = merge(h, -1.0_dp, excess <= slack)
         sense(j - first + 1) = merge(order, -order, min(along, ahead) >= 0.0_dp)
      end do
      count = 0
      do j = 1, last - first + 1
         kept(count + 1) = j
         count = count + merge(1, 0, length(j) >= 0.0_dp)
      end do

      per_lag = 1.0_dp/window%spacing(1)
      half_width = window%tolerance + slack
      do k = 1, count
         h = length(kept(k))
         high = int(min((h + half_width)*per_lag, real(window%lags(1), dp)))
         low = window%lags(1) + 1 - int(min(window%lags(1) + 1 - (h - half_width)*per_lag, window%lags(1) + 1.0_dp))
         if (h == 0.0_dp) then
            low = -1
            high = -1
         end if
         j = first + kept(k) - 1
         turn = merge(0, j - i, sense(kept(k)) > 0.0_dp)
         do lag = low, high
            call wait(measures, waiting, sums, i + turn, j - turn, lag + 2, h)
         end do
      end do
   end subroutine pair_in_lags

   !> Each ordered pair goes to the cell of its separation, which runs from the head to the tail.
   subroutine pair_in_cells(records, window, measures, i, first, last, waiting, sums)
      real(dp), intent(in), contiguous :: records(:, :)
      type(window_t), intent(in) :: window
      type(measures_t), intent(in) :: measures
      integer, intent(in) :: i, first, last
      type(pairs_t), intent(inout) :: waiting
      real(dp), intent(inout), contiguous :: sums(:, :, :)
      real(dp) :: steps(3)
      integer :: j, cell(3), offset, centre

      centre = (size(sums, 2) + 1)/2
      do j = first, last
         steps = (records(j, 1:3) - records(i, 1:3))/window%spacing
         if (any(abs(steps) >= window%lags + 0.5_dp)) cycle
         cell = int(steps + sign(nearest(0.5_dp, -1.0_dp), steps))  ! to the nearest, halves away from zero
         offset = cell(1) + (2*window%lags(1) + 1)*(cell(2) + (2*window%lags(2) + 1)*cell(3))
         call wait(measures, waiting, sums, j, i, centre + offset, 0.0_dp)
         if (j /= i) call wait(measures, waiting, sums, i, j, centre - offset, 0.0_dp)
      end do
   end subroutine pair_in_cells

   subroutine wait(measures, waiting, sums, tail, head, bin, distance)
      type(measures_t), intent(in) :: measures
      type(pairs_t), intent(inout) :: waiting
      real(dp), intent(inout), contiguous :: sums(:, :, :)
      integer, intent(in) :: tail, head, bin
      real(dp), intent(in) :: distance
      waiting%n = waiting%n + 1
      waiting%tail(waiting%n) = tail
      waiting%head(waiting%n) = head
      waiting%bin(waiting%n) = bin
      waiting%distance(waiting%n) = distance
      if (waiting%n == room) call add_pairs(measures, waiting, sums)
   end subroutine wait

   !> sums(:, 1, :, k) over the nodes that offsets(:, k) leads from, as head, to another, as tail.
   subroutine grid_pairs(counts, offsets, measures, threads, sums)
      integer, intent(in) :: counts(3), offsets(:, :), threads
      type(measures_t), intent(in) :: measures
      real(dp), intent(out), contiguous :: sums(:, :, :, :)
      integer :: k

      sums = 0.0_dp
      !$omp parallel do schedule(dynamic) num_threads(threads) if(threads > 1)
      do k = 1, size(offsets, 2)
         block
            type(pairs_t) :: waiting
            integer :: low(3), high(3), step, x, y, z, node

            low = max(0, -offsets(:, k))
            high = counts - 1 - max(0, offsets(:, k))
            if (any(high < low)) cycle
            step = offsets(1, k) + counts(1)*(offsets(2, k) + counts(2)*offsets(3, k))
            do z = low(3), high(3)
               do y = low(2), high(2)
                  do x = low(1), high(1)
                     node = 1 + x + counts(1)*(y + counts(2)*z)
                     call wait(measures, waiting, sums(:, :, :, k), node + step, node, 1, 0.0_dp)
                  end do
               end do
            end do
            call add_pairs(measures, waiting, sums(:, :, :, k))
         end block
      end do
   end subroutine grid_pairs

end module pairs
