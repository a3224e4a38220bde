!> Finds the pairs of records that fall in the lags of a direction, the cells of a map, or the offsets of a grid.
module pairs
   use kinds, only: dp
   use kdtree, only: tree_t, leaf_range, leaves_near
   use pair_sums, only: measures_t, pairs_t, add_pairs, queue_size
   implicit none(type, external)
   private
   public :: window_t, scattered_pairs, grid_pairs

   !> No leaf of the tree may hold more records than this.
   integer, parameter :: leaf_size = 64
   !> These columns of `records` follow x, y and z.
   integer, parameter :: file_position = 4, group = 5
   !> These are the two elements of a window's azimuth and dip.
   integer, parameter :: sine = 1, cosine = 2
   !> Zero separation is counted as a lag of its own, in the first bin.
   integer, parameter :: zero_separation = -1, bin_of_lag_0 = 2
   !> A pair on a limit counts, whatever the rounding of its coordinates.
   real(dp), parameter :: margin = 1.0e-9_dp

   !> The separations that count. In the tree's frame none is longer than 1 along any axis.
   type :: window_t
      logical :: map                     !< the bins are the cells of a map, and not the lags of a direction
      integer :: lags(3)                 !< a direction uses only the first
      real(dp) :: spacing(3), tolerance  !< of the lags
      real(dp) :: azimuth(2), dip(2)     !< sine and cosine
      real(dp) :: least_cosines(2)       !< of the azimuth and dip tolerances; negative to pass all
      real(dp) :: bandwidths(2)          !< horizontal and vertical
      real(dp) :: extents(3)             !< the length of a unit on each axis of the tree's frame
      integer :: mirror                  !< one of the codes in pair_sums
   end type window_t

contains

   !> Add the pairs whose first record is in the leaves first..last. Leaves are dealt in turn to the parts
   !> sums(:, :, :, part), so the totals do not depend on the threads. `records` is in tree order, and has
   !> the columns x, y, z, position in the file, and a group outside which a record has no pairs.
   subroutine scattered_pairs(tree, records, window, measures, first, last, threads, sums)
      type(tree_t), intent(in) :: tree
      real(dp), intent(in), contiguous :: records(:, :)
      type(window_t), intent(in) :: window
      type(measures_t), intent(in) :: measures
      integer, intent(in) :: first, last, threads
      real(dp), intent(inout), contiguous :: sums(:, :, :, :)
      real(dp) :: squared_reach
      integer, parameter :: worth_threads = 500
      integer :: parts, part

      parts = size(sums, 4)
      if (window%map) then
         squared_reach = huge(1.0_dp)
      else
         squared_reach = ((window%lags(1) + 0.5_dp)*window%spacing(1))**2*(1.0_dp + 1.0e-6_dp)
      end if
      !$omp parallel do schedule(dynamic) num_threads(threads) if(threads > 1 .and. size(records, 1) > worth_threads)
      do part = 1, parts
         block
            type(pairs_t) :: waiting
            integer, allocatable :: near(:, :)  ! the node, first record and last record of each leaf within reach
            integer :: leaf, node, own(2), found, other, i

            allocate (near(3, (size(tree%boxes, 2) + 1)/2))
            waiting%mirror = window%mirror
            do leaf = first + modulo(part - first, parts), last, parts
               call leaf_range(tree, leaf, node, own(1), own(2))
               call leaves_near(tree, tree%boxes(:, node), own(1), window%extents, squared_reach, near, found)
               do other = 1, found
                  do i = own(1), own(2)
                     ! A record that is too far from the other leaf's box has no partner in it.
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

   !> Pair record i with the records first..last, for the lags of a direction.
   !>
   !> A vector loop without branches tests every pair, and only those that pass are given to their lags.
   !> A separation runs from the earlier record in the file to the later one, and has these measures:
   !>
   !>   h           its length
   !>   horizontal  the length of its horizontal part
   !>   along       its component along the azimuth
   !>   level       `horizontal` with the sign of `along`
   !>   ahead       its component along the dipping direction, once it is turned into the azimuth's vertical plane
   !>   excess      the most by which it breaks a limit: the last lag, the two angles, the two bandwidths, or the group
   subroutine pair_in_lags(n, records, window, measures, i, first, last, waiting, sums)
      integer, intent(in) :: n, i, first, last
      real(dp), intent(in) :: records(n, 5)
      type(window_t), intent(in) :: window
      type(measures_t), intent(in) :: measures
      type(pairs_t), intent(inout) :: waiting
      real(dp), intent(inout), contiguous :: sums(:, :, :)
      real(dp) :: length(leaf_size), sense(leaf_size), order, dx, dy, dz, horizontal, h, along, level, ahead, excess
      real(dp) :: reach, slack, per_lag, half_width
      integer :: kept(leaf_size + 1), kept_count, j, k, lag, low, high, swap

      reach = (window%lags(1) + 0.5_dp)*window%spacing(1)
      slack = margin*reach
      !$omp simd private(order, dx, dy, dz, horizontal, h, along, level, ahead, excess)
      do j = first, last
         order = sign(1.0_dp, records(j, file_position) - records(i, file_position))
         dx = order*(records(j, 1) - records(i, 1))
         dy = order*(records(j, 2) - records(i, 2))
         dz = order*(records(j, 3) - records(i, 3))
         horizontal = sqrt(dx*dx + dy*dy)
         h = sqrt(dx*dx + dy*dy + dz*dz)
         along = dx*window%azimuth(sine) + dy*window%azimuth(cosine)
         level = merge(horizontal, -horizontal, along >= 0.0_dp)
         ahead = level*window%dip(cosine) + dz*window%dip(sine)
         excess = max(h - reach, window%least_cosines(1)*horizontal - abs(along), window%least_cosines(2)*h - abs(ahead), &
                      abs(dy*window%azimuth(sine) - dx*window%azimuth(cosine)) - window%bandwidths(1), &
                      abs(dz*window%dip(cosine) - level*window%dip(sine)) - window%bandwidths(2), &
                      reach*abs(records(j, group) - records(i, group)))
         length(j - first + 1) = merge(h, -1.0_dp, excess <= slack)
         sense(j - first + 1) = merge(order, -order, min(along, ahead) >= 0.0_dp)
      end do
      kept_count = 0
      do j = 1, last - first + 1
         kept(kept_count + 1) = j
         kept_count = kept_count + merge(1, 0, length(j) >= 0.0_dp)
      end do

      per_lag = 1.0_dp/window%spacing(1)
      half_width = window%tolerance + slack
      do k = 1, kept_count
         h = length(kept(k))
         ! The pair falls in the lags low..high, which are several if the tolerance is wide, and may be none.
         high = int(min((h + half_width)*per_lag, real(window%lags(1), dp)))
         low = window%lags(1) + 1 - int(min(window%lags(1) + 1 - (h - half_width)*per_lag, window%lags(1) + 1.0_dp))
         if (h == 0.0_dp) then
            low = zero_separation
            high = zero_separation
         end if
         j = first + kept(k) - 1
         ! Record i is the tail, unless the sense is negative.
         swap = merge(0, j - i, sense(kept(k)) > 0.0_dp)
         do lag = low, high
            call queue_pair(measures, waiting, sums, i + swap, j - swap, bin_of_lag_0 + lag, h)
         end do
      end do
   end subroutine pair_in_lags

   !> Pair record i with the records first..last, for the cells of a map.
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
         cell = int(steps + sign(nearest(0.5_dp, -1.0_dp), steps))  ! This rounds halves away from zero.
         offset = cell(1) + (2*window%lags(1) + 1)*(cell(2) + (2*window%lags(2) + 1)*cell(3))
         call queue_pair(measures, waiting, sums, j, i, centre + offset, 0.0_dp)
         if (j /= i) call queue_pair(measures, waiting, sums, i, j, centre - offset, 0.0_dp)
      end do
   end subroutine pair_in_cells

   !> Put a pair in the queue, and add the queue to the sums if it is then full.
   subroutine queue_pair(measures, waiting, sums, tail, head, bin, distance)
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
      if (waiting%n == queue_size) call add_pairs(measures, waiting, sums)
   end subroutine queue_pair

   !> Fill sums(:, 1, :, k) from the pairs of nodes that are offsets(:, k) apart, from the head to the tail.
   !> One thread takes all the pairs of an offset, so the totals do not depend on the threads.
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
                     call queue_pair(measures, waiting, sums(:, :, :, k), node + step, node, 1, 0.0_dp)
                  end do
               end do
            end do
            call add_pairs(measures, waiting, sums(:, :, :, k))
         end block
      end do
   end subroutine grid_pairs

end module pairs
