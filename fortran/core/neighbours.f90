!> The exact moving-neighbourhood search: nearest data in an ellipsoid, under quotas and exclusions.
!> A target's list, and its order, do not depend on the other targets.
module neighbours
   use kinds, only: dp, i64
   use geometry, only: transform
   use sorting, only: count_within, sort_distinct
   use kdtree, only: tree_t, kth_distance, farthest
   use candidates, only: candidates_t, start_candidates, fetch, rank_from, last_key, slack
   implicit none(type, external)
   private
   public :: search_t, find_neighbours, count_holes

   integer, parameter :: tile_size = 64, share = 512
   !> Offsets below this count as zero when they decide an octant.
   real(dp), parameter :: on_axis = 1.0e-8_dp

   type :: search_t
      type(tree_t) :: tree                                  !< the data in the search's frame
      real(dp), pointer, contiguous :: xyz(:, :) => null()  !< the data in the grid's frame, in file order
      integer, pointer, contiguous :: holes(:) => null()    !< from 1; 0 belongs to no hole, and -1 is always excluded
      real(dp) :: axes(3, 3), radius
      integer :: per_octant, per_hole                       !< 0 for no quota
      integer :: least_octants, least_holes                 !< a target with fewer gets the count -1
      real(dp) :: apart                                     !< data nearer than this, in |dx|+|dy|+|dz|, are excluded
      logical :: excluded_fill_octants
   end type search_t

   type :: worker_t
      type(candidates_t) :: list
      real(dp), allocatable :: keys(:)
      integer, allocatable :: ids(:), spare(:), in_hole(:)
      real(dp) :: reach = 0.0_dp      !< distance to the k-th datum from the last tile's centre
      integer :: longest = tile_size  !< shrinks where tiles draw too many candidates
   end type worker_t

contains

   !> Fill lists(:counts(t), t) with file positions, and the rest with 0. A target leaves out the
   !> data of its own hole, unless that is 0. Targets should come in an order that keeps neighbours together.
   subroutine find_neighbours(search, targets, target_holes, threads, lists, counts)
      type(search_t), intent(in) :: search
      real(dp), intent(in), contiguous :: targets(:, :)
      integer, intent(in), contiguous :: target_holes(:)
      integer, intent(in) :: threads
      integer, intent(out), contiguous :: lists(:, :), counts(:)
      logical :: plain

      plain = search%per_octant == 0 .and. search%per_hole == 0 .and. search%apart == 0.0_dp &
              .and. all(target_holes == 0) .and. all(search%holes >= 0)
      !$omp parallel num_threads(threads) if(threads > 1 .and. size(counts) > share)
      call search_share(search, targets, target_holes, plain, lists, counts)
      !$omp end parallel
   end subroutine find_neighbours

   !> One thread's part. As a block of the parallel region, gfortran would never free its work arrays.
   subroutine search_share(search, targets, target_holes, plain, lists, counts)
      type(search_t), intent(in) :: search
      real(dp), intent(in), contiguous :: targets(:, :)
      integer, intent(in), contiguous :: target_holes(:)
      logical, intent(in) :: plain
      integer, intent(inout), contiguous :: lists(:, :), counts(:)
      type(worker_t) :: worker
      real(dp) :: points(3, share), last_point(3), last_distance
      integer :: start, n, first, last, i, t

      call start_candidates(worker%list, search%tree)
      n = max(size(search%holes) + 1, size(lists, 1))
      allocate (worker%keys(n), worker%ids(n), worker%spare(n))
      if (search%per_hole > 0) allocate (worker%in_hole(-1:maxval(search%holes)), source=0)
      !$omp do schedule(dynamic)
      do start = 0, size(counts) - 1, share
         n = min(share, size(counts) - start)
         do i = 1, n
            points(:, i) = transform(search%axes, targets(:, start + i))
         end do
         last = 0
         do while (last < n)
            first = last + 1
            last = last + open_tile(search, worker, size(lists, 1), points(:, first:n))
            last_point = worker%list%centre
            last_distance = worker%reach
            do i = first, last
               t = start + i
               if (plain) then
                  call take_nearest(search, worker, points(:, i), last_point, last_distance, lists(:, t), counts(t))
               else
                  call take_by_rules(search, worker, points(:, i), targets(:, t), target_holes(t), &
                                     lists(:, t), counts(t))
               end if
               if (.not. spread_enough(search, targets(:, t), lists(:counts(t), t))) counts(t) = -1
               lists(max(counts(t), 0) + 1:, t) = 0
            end do
         end do
      end do
      !$omp end do
   end subroutine search_share

   pure logical function spread_enough(search, target, list)
      type(search_t), intent(in) :: search
      real(dp), intent(in) :: target(3)
      integer, intent(in), contiguous :: list(:)
      integer :: informed, i

      informed = 0
      do i = 1, merge(size(list), 0, search%least_octants > 0)
         informed = ibset(informed, octant(search%xyz(1:3, list(i)) - target))
      end do
      spread_enough = popcnt(informed) >= search%least_octants
      if (spread_enough .and. search%least_holes > 0) then
         spread_enough = count_holes(search%holes, list, search%least_holes) >= search%least_holes
      end if
   end function spread_enough

   !> How many holes some data come from, counting no further than `enough`. A datum in no hole adds none.
   pure integer function count_holes(holes, list, enough) result(n)
      integer, intent(in), contiguous :: holes(:), list(:)
      integer, intent(in) :: enough
      integer :: seen(size(list)), i

      n = 0
      do i = 1, size(list)
         if (holes(list(i)) < 1 .or. count(seen(:n) == holes(list(i))) > 0) cycle
         n = n + 1
         seen(n) = holes(list(i))
         if (n == enough) return
      end do
   end function count_holes

   !> Fetch candidates that hold the k nearest of each of the first few points, and say how many points that is.
   integer function open_tile(search, worker, k, points) result(n)
      type(search_t), intent(in) :: search
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: k
      real(dp), intent(in), contiguous :: points(:, :)
      real(dp) :: low(3), high(3), spread
      integer :: most, i

      do
         low = points(:, 1)
         high = low
         n = 1
         do while (n < min(size(points, 2), worker%longest))
            if (sum((max(high, points(:, n + 1)) - min(low, points(:, n + 1)))**2) > worker%reach**2) exit
            n = n + 1
            low = min(low, points(:, n))
            high = max(high, points(:, n))
         end do
         worker%list%centre = 0.5_dp*(low + high)
         spread = 0.0_dp
         do i = 1, n
            spread = max(spread, sum((points(:, i) - worker%list%centre)**2))
         end do
         spread = sqrt(spread)*slack
         worker%reach = sqrt(kth_distance(search%tree, worker%list%centre, k, search%radius**2, worker%keys))
         most = merge(huge(1) - 1, 16*k + 128, n == 1)
         call fetch(worker%list, search%tree, min(worker%reach + spread, search%radius)*slack + spread, most)
         if (worker%list%n <= most) exit
         worker%longest = n/2
      end do
      if (worker%list%n < 4*k + 32) worker%longest = min(tile_size, worker%longest + 1 + worker%longest/4)
   end function open_tile

   !> The nearest data, in tree order. The last target's k-th distance bounds this one's, and a
   !> few vectorised counts close in on it, so next to nothing is sorted.
   subroutine take_nearest(search, worker, point, last_point, last_distance, list, n)
      type(search_t), intent(in) :: search
      type(worker_t), intent(inout) :: worker
      real(dp), intent(in) :: point(3)
      real(dp), intent(inout) :: last_point(3), last_distance
      integer, intent(out), contiguous :: list(:)
      integer, intent(out) :: n
      real(dp) :: bound, cut

      bound = min(last_distance + sqrt(sum((point - last_point)**2)), &
                  worker%reach + sqrt(sum((point - worker%list%centre)**2)))
      bound = last_key(worker%list, min(bound*slack, search%radius)**2)
      call rank_from(worker%list, point)
      call keep_between(worker%list%n, worker%list%keys, worker%list%found, 0.0_dp, bound, worker%keys, worker%ids, n)
      if (n > size(list)) then
         ! The candidates' keys are spent, and serve as scratch space.
         cut = separator(n, worker%keys, worker%ids, size(list), last_distance**2, bound, worker%list%keys, worker%spare)
         call keep_ids_within(n, worker%keys, worker%ids, cut)
         n = size(list)
         bound = cut
      end if
      list(:n) = worker%ids(:n)
      last_point = point
      last_distance = sqrt(bound)
   end subroutine take_nearest

   pure subroutine keep_ids_within(n, keys, ids, bound)
      integer, intent(in) :: n
      real(dp), intent(in) :: keys(n), bound
      integer, intent(inout) :: ids(n)
      integer :: i, kept
      kept = 0
      do i = 1, n
         ids(kept + 1) = ids(i)
         kept = kept + merge(1, 0, keys(i) <= bound)
      end do
   end subroutine keep_ids_within

   !> A value with exactly k of the n > k keys at or below it. None is above `top`.
   real(dp) function separator(n, keys, ids, k, guess, top, between, tags) result(cut)
      integer, intent(in) :: n, ids(n), k
      real(dp), intent(in) :: keys(n), guess, top
      real(dp), intent(inout) :: between(n)
      integer, intent(inout) :: tags(n)
      real(dp) :: low, high
      integer :: below, above, probe, within

      low = 0.0_dp
      high = top
      below = 0
      above = n
      cut = min(guess, top)
      do probe = 1, 4
         within = count_within(n, keys, cut)
         if (within == k) return
         low = merge(cut, low, within < k)
         below = merge(within, below, within < k)
         high = merge(high, cut, within < k)
         above = merge(above, within, within < k)
         cut = low + (high - low)*(k - below)/(above - below)
      end do
      call keep_between(n, keys, ids, low, high, between, tags, within)
      call sort_distinct(within, between, tags)
      cut = between(k - below)
   end function separator

   !> The nearest data that the quotas and exclusions allow, nearest first. The search grows by
   !> shells, and sorts only those data of a shell that still have a chance.
   subroutine take_by_rules(search, worker, point, target, own_hole, list, n)
      type(search_t), intent(in) :: search
      type(worker_t), intent(inout) :: worker
      real(dp), intent(in) :: point(3), target(3)
      integer, intent(in) :: own_hole
      integer, intent(out), contiguous :: list(:)
      integer, intent(out) :: n
      real(dp) :: limit, outer, done, growth, off_centre
      integer :: in_octant(0:7), shell, open, i, id

      limit = min(search%radius**2, farthest(search%tree, point)*slack)
      off_centre = sqrt(sum((point - worker%list%centre)**2))
      outer = min(max(worker%reach**2, 1.0e-20_dp), limit)
      done = 0.0_dp
      growth = 1.6_dp
      in_octant = 0
      n = 0
      call rank_from(worker%list, point)
      shells: do
         if (sqrt(outer) + off_centre > worker%list%radius) then
            call fetch(worker%list, search%tree, (sqrt(outer) + off_centre)*1.1_dp, huge(1) - 1)
            call rank_from(worker%list, point)
         end if
         call keep_between(worker%list%n, worker%list%keys, worker%list%found, done, last_key(worker%list, outer), &
                           worker%keys, worker%ids, shell)
         open = shell
         if (n > 0) then
            open = 0
            do i = 1, shell
               worker%keys(open + 1) = worker%keys(i)
               worker%ids(open + 1) = worker%ids(i)
               open = open + merge(1, 0, has_room(worker%ids(i)))
            end do
         end if
         call sort_distinct(open, worker%keys, worker%ids)
         do i = 1, open
            id = worker%ids(i)
            if (.not. has_room(id)) cycle
            if (excluded(id)) then
               if (search%excluded_fill_octants) call fill_octant(id)
               cycle
            end if
            call fill_octant(id)
            if (search%per_hole > 0 .and. search%holes(id) > 0) then
               worker%in_hole(search%holes(id)) = worker%in_hole(search%holes(id)) + 1
            end if
            n = n + 1
            list(n) = id
            if (n == size(list)) exit shells
         end do
         if (outer >= limit) exit shells
         if (search%per_octant > 0 .and. all(in_octant >= search%per_octant)) exit shells
         done = last_key(worker%list, outer)
         growth = merge(min(growth**2, 1.0e6_dp), 1.6_dp, open == 0)
         outer = min(outer*growth, limit)
      end do shells
      if (search%per_hole == 0) return
      do i = 1, n
         worker%in_hole(search%holes(list(i))) = 0
      end do

   contains

      logical function has_room(datum)
         integer, intent(in) :: datum
         has_room = .true.
         if (search%per_octant > 0) has_room = in_octant(octant(search%xyz(1:3, datum) - target)) < search%per_octant
         if (search%per_hole > 0) has_room = has_room .and. worker%in_hole(search%holes(datum)) < search%per_hole
      end function has_room

      logical function excluded(datum)
         integer, intent(in) :: datum
         excluded = sum(abs(search%xyz(1:3, datum) - target)) < search%apart .or. search%holes(datum) < 0 &
                    .or. (own_hole > 0 .and. search%holes(datum) == own_hole)
      end function excluded

      subroutine fill_octant(datum)
         integer, intent(in) :: datum
         integer :: which
         if (search%per_octant == 0) return
         which = octant(search%xyz(1:3, datum) - target)
         in_octant(which) = in_octant(which) + 1
      end subroutine fill_octant

   end subroutine take_by_rules

   !> The keys above `low` and up to `high`. A vector loop marks them in a mask, and only those are touched again.
   pure subroutine keep_between(n, keys, ids, low, high, kept_keys, kept_ids, kept)
      integer, intent(in) :: n, ids(n)
      real(dp), intent(in) :: keys(n), low, high
      real(dp), intent(inout) :: kept_keys(n)
      integer, intent(inout) :: kept_ids(n)
      integer, intent(out) :: kept
      integer :: start, i, count
      integer(i64), parameter :: bits(64) = [(ibset(0_i64, i), i=0, 63)]
      integer(i64) :: mask

      count = 0
      do start = 0, n - 1, 64
         mask = 0
         do i = 1, min(64, n - start)
            mask = ior(mask, iand(bits(i), iand(merge(-1_i64, 0_i64, keys(start + i) <= high), &
                                                merge(-1_i64, 0_i64, keys(start + i) > low))))
         end do
         do while (mask /= 0)
            count = count + 1
            kept_keys(count) = keys(start + 1 + trailz(mask))
            kept_ids(count) = ids(start + 1 + trailz(mask))
            mask = iand(mask, mask - 1)
         end do
      end do
      kept = count
   end subroutine keep_between

   !> Octant of an offset from the target, on the grid's axes. Each quadrant owns the half-axis
   !> on its clockwise side, and the south-east one owns the vertical.
   pure integer function octant(offset)
      real(dp), intent(in) :: offset(3)
      integer, parameter :: nw = 0, ne = 1, sw = 2, se = 3
      integer, parameter :: quadrant(-1:1, -1:1) = reshape([sw, se, se, sw, se, ne, nw, nw, ne], [3, 3])
      integer :: signs(3)
      signs = merge(1, 0, offset > on_axis) - merge(1, 0, offset < -on_axis)
      octant = quadrant(signs(1), signs(2)) + merge(4, 0, signs(3) < 0)
   end function octant

end module neighbours
