!> The exact moving-neighbourhood search: the nearest data in an ellipsoid, under quotas and exclusions.
!>
!> Distances are measured in the search's frame, in which the ellipsoid is a sphere. Each thread takes a chunk of
!> targets at a time, and cuts it into tiles of adjacent targets. The k-d tree is searched once for a tile (open_tile),
!> and each of its targets then chooses among those candidates: by take_nearest if only distance counts, and
!> otherwise by take_by_rules. A target's list, and its order, do not depend on the other targets.
!>
!> Under a high-grade restriction, a high datum beyond its own smaller ellipsoid is no candidate. Under dynamic
!> anisotropy each target has its own frame, and the tree is in one in which no distance is longer than in any of those.
!>
!> For par runs, the search also marks each target at which a near tie decides what is taken. The module gslib_ties
!> then chooses again for those, as GSLIB does.
module neighbours
   use kinds, only: dp, i64
   use geometry, only: transform, principal_axes
   use sorting, only: count_within, largest_within, sort_distinct
   use kdtree, only: tree_t, kth_distance, farthest
   use candidates, only: candidates_t, start_candidates, fetch, rank_from, rank_in_frame, last_key, slack
   implicit none(type, external)
   private
   public :: search_t, find_neighbours, count_holes, excluded, octant

   !> A tile has at most this many targets.
   integer, parameter :: tile_size = 64
   !> A thread takes this many targets at a time.
   integer, parameter :: chunk_size = 512
   !> Holes are numbered from 1. A datum may instead be in no hole, or be excluded from every search.
   integer, parameter :: no_hole = 0, always_excluded = -1
   !> This is the count of a target whose neighbours come from too few octants or holes.
   integer, parameter :: rejected = -1
   !> This limit on the number of candidates is never reached.
   integer, parameter :: unlimited = huge(1) - 1

   !> The data, and the rules by which they are chosen.
   type :: search_t
      type(tree_t) :: tree                                  !< the data in the search's frame
      real(dp), pointer, contiguous :: xyz(:, :) => null()  !< the data in the grid's frame, in file order
      integer, pointer, contiguous :: holes(:) => null()    !< each datum's hole, or no_hole, or always_excluded
      real(dp) :: axes(3, 3)                                !< from the grid's frame to the search's
      real(dp) :: radius                                    !< of the sphere in the search's frame
      integer :: per_octant, per_hole                       !< 0 for no quota
      integer :: least_octants, least_holes                 !< a target with fewer is rejected
      real(dp) :: apart                                     !< data nearer than this, in |dx|+|dy|+|dz|, are excluded
      logical :: excluded_fill_octants                      !< as in GSLIB, excluded data count against octant quotas
      real(dp) :: on_axis                                   !< offsets up to this count as zero when they decide an octant
      real(dp) :: tie_margin                                !< keys within this share of each other are tied; 0 marks none
      integer, pointer, contiguous :: high(:) => null()     !< 1 for each high-grade datum; empty without a restriction
      real(dp) :: high_stretch(3) = 0.0_dp                  !< from the search's frame to units of the high grades' radii
      real(dp), pointer, contiguous :: orientation(:, :) => null()  !< each target's own angles; may be empty
      real(dp) :: stretch(3) = 1.0_dp                       !< from the tree's lengths to those along a target's own axes
   end type search_t

   !> One thread's work space.
   type :: worker_t
      type(candidates_t) :: list
      real(dp), allocatable :: keys(:)    !< of the candidates that the current target may take
      integer, allocatable :: ids(:)      !< their file positions
      integer, allocatable :: spare(:)    !< work space for `separator`
      integer, allocatable :: in_hole(:)  !< how many data the current target has taken from each hole
      real(dp) :: reach = 0.0_dp          !< the distance from the last tile's centre to its k-th nearest datum
      logical :: has_reach = .false.      !< whether there has been a tile
      integer :: tile_limit = tile_size   !< the most targets in a tile; it shrinks where tiles draw too many candidates
      logical :: tied = .false.           !< whether a near tie decided what the current target took
      real(dp) :: frame(3, 3)             !< from the tree's frame to the current target's
      real(dp) :: last_used = 0.0_dp      !< the key of the last datum that the last target took by the rules
   end type worker_t

contains

   !> Fill lists(:counts(t), t) with the file positions of target t's neighbours, and the rest of the list with 0.
   !>
   !> A target leaves out the data of its own hole, unless that is `no_hole`. The search is fastest if consecutive
   !> targets are close together. tied(t) is 1 if a near tie decided target t's list, and otherwise 0.
   subroutine find_neighbours(search, targets, target_holes, threads, lists, counts, tied)
      type(search_t), intent(in) :: search
      real(dp), intent(in), contiguous :: targets(:, :)
      integer, intent(in), contiguous :: target_holes(:)
      integer, intent(in) :: threads
      integer, intent(out), contiguous :: lists(:, :), counts(:), tied(:)
      logical :: has_quotas, has_exclusions, nearest_only

      has_quotas = search%per_octant /= 0 .or. search%per_hole /= 0
      has_exclusions = search%apart /= 0.0_dp .or. any(target_holes /= no_hole) .or. any(search%holes <= always_excluded)
      nearest_only = .not. (has_quotas .or. has_exclusions .or. size(search%orientation) > 0)
      !$omp parallel num_threads(threads) if(threads > 1 .and. size(counts) > chunk_size)
      call search_chunks(search, targets, target_holes, nearest_only, lists, counts, tied)
      !$omp end parallel
   end subroutine find_neighbours

   !> Search one thread's chunks of targets. This is a subroutine because gfortran would never free the
   !> work arrays of a block inside the parallel region.
   subroutine search_chunks(search, targets, target_holes, nearest_only, lists, counts, tied)
      type(search_t), intent(in) :: search
      real(dp), intent(in), contiguous :: targets(:, :)
      integer, intent(in), contiguous :: target_holes(:)
      logical, intent(in) :: nearest_only
      integer, intent(inout), contiguous :: lists(:, :), counts(:), tied(:)
      type(worker_t) :: worker
      real(dp) :: points(3, chunk_size), last_point(3), last_distance
      integer :: start, n, first, last, i, t

      call start_candidates(worker%list, search%tree)
      n = max(size(search%holes) + 1, size(lists, 1))
      allocate (worker%keys(n), worker%ids(n), worker%spare(n))
      if (search%per_hole > 0) allocate (worker%in_hole(always_excluded:maxval(search%holes)), source=0)
      worker%frame = reshape([1, 0, 0, 0, 1, 0, 0, 0, 1], [3, 3])
      !$omp do schedule(dynamic)
      do start = 0, size(counts) - 1, chunk_size
         n = min(chunk_size, size(counts) - start)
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
               if (size(search%orientation) > 0) call turn_frame(search, search%orientation(:, t), worker%frame)
               if (nearest_only) then
                  call take_nearest(search, worker, points(:, i), last_point, last_distance, lists(:, t), counts(t))
               else
                  call take_by_rules(search, worker, points(:, i), targets(:, t), target_holes(t), &
                                     lists(:, t), counts(t))
               end if
               if (.not. meets_minimums(search, targets(:, t), lists(:counts(t), t))) counts(t) = rejected
               lists(max(counts(t), 0) + 1:, t) = 0
               tied(t) = merge(1, 0, worker%tied)
            end do
         end do
      end do
      !$omp end do
   end subroutine search_chunks

   !> The frame of a target that has its own angles.
   pure subroutine turn_frame(search, angles, frame)
      type(search_t), intent(in) :: search
      real(dp), intent(in) :: angles(3)
      real(dp), intent(out) :: frame(3, 3)
      integer :: axis

      frame = principal_axes(angles)
      do axis = 1, 3
         frame(:, axis) = frame(:, axis)*search%stretch(axis)
      end do
   end subroutine turn_frame

   !> Set the candidates' keys for the current target, which is `point` in the tree's frame.
   subroutine rank_candidates(search, worker, point)
      type(search_t), intent(in) :: search
      type(worker_t), intent(inout) :: worker
      real(dp), intent(in) :: point(3)
      if (size(search%high) > 0 .or. size(search%orientation) > 0) then
         call rank_in_frame(worker%list, point, worker%frame, search%high, search%high_stretch)
      else
         call rank_from(worker%list, point)
      end if
   end subroutine rank_candidates

   !> Whether a target's neighbours come from enough octants and enough holes.
   pure logical function meets_minimums(search, target, list)
      type(search_t), intent(in) :: search
      real(dp), intent(in) :: target(3)
      integer, intent(in), contiguous :: list(:)
      integer :: informed_octants  ! It has one bit for each octant.
      integer :: i

      informed_octants = 0
      if (search%least_octants > 0) then
         do i = 1, size(list)
            informed_octants = ibset(informed_octants, octant(search, list(i), target))
         end do
      end if
      meets_minimums = popcnt(informed_octants) >= search%least_octants
      if (meets_minimums .and. search%least_holes > 0) then
         meets_minimums = count_holes(search%holes, list, search%least_holes) >= search%least_holes
      end if
   end function meets_minimums

   !> The number of holes that the listed data come from, counting no further than `enough`.
   !> A datum in no hole adds none.
   pure integer function count_holes(holes, list, enough) result(n)
      integer, intent(in), contiguous :: holes(:), list(:)
      integer, intent(in) :: enough
      integer :: seen(size(list)), hole, i

      n = 0
      do i = 1, size(list)
         hole = holes(list(i))
         if (hole <= no_hole) cycle
         if (count(seen(:n) == hole) > 0) cycle  ! Unlike `any`, `count` vectorises.
         n = n + 1
         seen(n) = hole
         if (n == enough) return
      end do
   end function count_holes

   !> Make a tile of the first n points, and return n. The candidates then hold the k nearest data of each.
   !>
   !> A tile grows until its diagonal would exceed the last tile's reach. If it draws too many candidates, it is halved.
   integer function open_tile(search, worker, k, points) result(n)
      type(search_t), intent(in) :: search
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: k
      real(dp), intent(in), contiguous :: points(:, :)
      real(dp) :: low(3), high(3), squared_diagonal, tile_radius, fetch_radius, longest_reach
      integer :: too_many, few, most, i

      too_many = 16*k + 128
      few = 4*k + 32
      do
         low = points(:, 1)
         high = low
         n = 1
         do while (n < min(size(points, 2), worker%tile_limit))
            squared_diagonal = sum((max(high, points(:, n + 1)) - min(low, points(:, n + 1)))**2)
            if (squared_diagonal > worker%reach**2) exit
            n = n + 1
            low = min(low, points(:, n))
            high = max(high, points(:, n))
         end do
         ! The last tile bounds the distance to the k-th nearest datum, and a tight bound spares the tree much work.
         longest_reach = search%radius
         if (worker%has_reach) then
            longest_reach = min(longest_reach, (worker%reach + norm2(0.5_dp*(low + high) - worker%list%centre))*slack)
         end if
         worker%has_reach = .true.
         worker%list%centre = 0.5_dp*(low + high)
         tile_radius = 0.0_dp
         do i = 1, n
            tile_radius = max(tile_radius, sum((points(:, i) - worker%list%centre)**2))
         end do
         tile_radius = sqrt(tile_radius)*slack
         ! High grades do not count, since a target of the tile may be unable to use them.
         worker%reach = sqrt(kth_distance(search%tree, worker%list%centre, k, longest_reach**2, search%high, worker%keys))
         ! A target's k nearest are within reach + tile_radius of it, and it is within tile_radius of the centre.
         fetch_radius = min(worker%reach + tile_radius, search%radius)*(slack + search%tie_margin) + tile_radius
         most = too_many
         if (n == 1) most = unlimited  ! A tile of one target cannot be halved.
         call fetch(worker%list, search%tree, fetch_radius, most)
         if (worker%list%n <= most) exit
         worker%tile_limit = n/2
      end do
      if (worker%list%n < few) worker%tile_limit = min(tile_size, worker%tile_limit + 1 + worker%tile_limit/4)
   end function open_tile

   !> Take the n nearest data, in tree order.
   !>
   !> The last target's k-th distance bounds this one's, and a few vectorised counts close in on it, so next to nothing
   !> is sorted. `last_point` and `last_distance` carry that bound from one target to the next.
   subroutine take_nearest(search, worker, point, last_point, last_distance, list, n)
      type(search_t), intent(in) :: search
      type(worker_t), intent(inout) :: worker
      real(dp), intent(in) :: point(3)
      real(dp), intent(inout) :: last_point(3), last_distance
      integer, intent(out), contiguous :: list(:)
      integer, intent(out) :: n
      real(dp) :: by_last_target, by_centre, bound, cut

      ! The triangle inequality gives two bounds on the distance to the k-th nearest datum.
      by_last_target = last_distance + sqrt(sum((point - last_point)**2))
      by_centre = worker%reach + sqrt(sum((point - worker%list%centre)**2))
      bound = min(by_last_target, by_centre)
      bound = last_key(worker%list, min(bound*(slack + search%tie_margin), search%radius)**2)
      call rank_candidates(search, worker, point)
      call keep_between(worker%list%n, worker%list%keys, worker%list%found, 0.0_dp, bound, worker%keys, worker%ids, n)
      if (n < size(list) .and. size(search%high) > 0) then
         ! The last target may have had high grades that this one cannot use, so only the centre's bound is sure.
         bound = last_key(worker%list, min(by_centre*slack, search%radius)**2)
         call keep_between(worker%list%n, worker%list%keys, worker%list%found, 0.0_dp, bound, worker%keys, worker%ids, n)
      end if
      cut = bound
      if (n > size(list)) then
         ! The candidates' keys are no longer needed, and serve as work space.
         cut = separator(n, worker%keys, worker%ids, size(list), last_distance**2, bound, worker%list%keys, worker%spare)
      end if
      if (search%tie_margin > 0) worker%tied = tied_at_cut(search, n, worker%keys, worker%ids, size(list), cut)
      if (n > size(list)) then
         call keep_ids_within(n, worker%keys, worker%ids, cut)
         n = size(list)
      end if
      list(:n) = worker%ids(:n)
      last_point = point
      last_distance = sqrt(cut)
   end subroutine take_nearest

   !> Whether the last of the at most k keys within the cut is nearly equal to a later key, or to the radius.
   !> The values of one cokriging sample are tied too, but GSLIB takes those in file order, so they do not count.
   pure logical function tied_at_cut(search, n, keys, ids, k, cut) result(tied)
      type(search_t), intent(in) :: search
      integer, intent(in) :: n, ids(n), k
      real(dp), intent(in) :: keys(n), cut
      real(dp) :: last_taken, width
      integer :: last_datum, i

      last_taken = largest_within(n, keys, cut)
      tied = on_the_radius(search, last_taken)
      width = search%tie_margin*last_taken
      if (tied .or. count_within(n, keys, last_taken + width) <= k) return
      last_datum = ids(findloc(keys, last_taken, dim=1))
      do i = 1, n
         if (abs(keys(i) - last_taken) > width) cycle
         tied = any(search%xyz(1:3, ids(i)) /= search%xyz(1:3, last_datum))
         if (tied) return
      end do
   end function tied_at_cut

   !> Whether a key is nearly the radius's. A search that marks ties is given a radius that is one margin too long.
   pure logical function on_the_radius(search, key)
      type(search_t), intent(in) :: search
      real(dp), intent(in) :: key
      on_the_radius = key >= search%radius**2*(1 - 2*search%tie_margin)
   end function on_the_radius

   !> Move the ids whose keys are at most the bound to the front, in their order. The loop has no branch.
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

   !> A value that has exactly k of the n > k keys at or below it. No key is above `top`.
   !>
   !> Starting from `guess`, a few counts narrow the interval (low, high] by interpolation. If none of them gives k,
   !> the keys in that interval are sorted, in the work arrays `between` and `tags`.
   real(dp) function separator(n, keys, ids, k, guess, top, between, tags) result(cut)
      integer, intent(in) :: n, ids(n), k
      real(dp), intent(in) :: keys(n), guess, top
      real(dp), intent(inout) :: between(n)
      integer, intent(inout) :: tags(n)
      integer, parameter :: probes = 4
      real(dp) :: low, high
      integer :: below, above, probe, within

      low = 0.0_dp
      high = top
      below = 0
      above = n
      cut = min(guess, top)
      do probe = 1, probes
         within = count_within(n, keys, cut)
         if (within == k) return
         ! The cut replaces one end of the interval. A branch here would be mispredicted half of the time.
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

   !> Take the n nearest data that the quotas and exclusions allow, nearest first.
   !>
   !> The search grows by shells, between the squared distances `inner` and `outer`, and sorts only those data of a shell
   !> whose octant and hole still have room. The target is `point` in the search's frame, and `target` in the grid's.
   subroutine take_by_rules(search, worker, point, target, own_hole, list, n)
      type(search_t), intent(in) :: search
      type(worker_t), intent(inout) :: worker
      real(dp), intent(in) :: point(3), target(3)
      integer, intent(in) :: own_hole
      integer, intent(out), contiguous :: list(:)
      integer, intent(out) :: n
      ! From one shell to the next, `outer` grows by a factor, which is squared after each shell with nothing eligible.
      real(dp), parameter :: usual_growth = 1.6_dp, fastest_growth = 1.0e6_dp, smallest_shell = 1.0e-20_dp
      ! Candidates are fetched from a little further than a shell needs, so that they may serve the next target too.
      real(dp), parameter :: fetch_margin = 1.1_dp
      real(dp) :: limit, outer, inner, growth, off_centre
      real(dp) :: last_in_octant(0:7), last_used  ! These are the keys at which a quota may have cut the search.
      integer :: in_octant(0:7), in_shell, eligible, i, id

      limit = min(search%radius**2, farthest(search%tree, point)*slack*maxval(search%stretch)**2)
      off_centre = sqrt(sum((point - worker%list%centre)**2))
      outer = min(max(worker%reach**2, smallest_shell), limit)
      ! The tile's reach is in the tree's frame, and falls short in a target's own. The last target is a better guide.
      if (size(search%orientation) > 0) outer = min(max(outer, worker%last_used*fetch_margin), limit)
      inner = 0.0_dp
      growth = usual_growth
      in_octant = 0
      last_used = 0.0_dp
      n = 0
      call rank_candidates(search, worker, point)
      shells: do
         if (sqrt(outer*(1 + search%tie_margin)) + off_centre > worker%list%radius) then
            call fetch(worker%list, search%tree, (sqrt(outer) + off_centre)*fetch_margin, unlimited)
            call rank_candidates(search, worker, point)
         end if
         call keep_between(worker%list%n, worker%list%keys, worker%list%found, inner, last_key(worker%list, outer), &
                           worker%keys, worker%ids, in_shell)
         eligible = in_shell
         if (n > 0) then
            eligible = 0
            do i = 1, in_shell
               worker%keys(eligible + 1) = worker%keys(i)
               worker%ids(eligible + 1) = worker%ids(i)
               eligible = eligible + merge(1, 0, has_room(worker%ids(i)))
            end do
         end if
         call sort_distinct(eligible, worker%keys, worker%ids)
         do i = 1, eligible
            id = worker%ids(i)
            if (.not. has_room(id)) cycle
            last_used = worker%keys(i)
            if (excluded(search, id, target, own_hole)) then
               if (search%excluded_fill_octants) call fill_octant(id)
               cycle
            end if
            call fill_octant(id)
            if (search%per_hole > 0 .and. search%holes(id) > no_hole) then
               worker%in_hole(search%holes(id)) = worker%in_hole(search%holes(id)) + 1
            end if
            n = n + 1
            list(n) = id
            if (n == size(list)) exit shells
         end do
         if (outer >= limit) exit shells
         if (search%per_octant > 0 .and. all(in_octant >= search%per_octant)) exit shells
         inner = last_key(worker%list, outer)
         if (eligible == 0) then
            growth = min(growth**2, fastest_growth)
         else
            growth = usual_growth
         end if
         outer = min(outer*growth, limit)
      end do shells
      worker%last_used = last_used
      if (search%tie_margin > 0) worker%tied = tied_at_a_quota()
      ! The counts of the holes are cleared for the next target.
      if (search%per_hole == 0) return
      do i = 1, n
         worker%in_hole(search%holes(list(i))) = 0
      end do

   contains

      !> Whether the datum's octant and hole are both below their quotas.
      logical function has_room(datum)
         integer, intent(in) :: datum
         has_room = .true.
         if (search%per_octant > 0) has_room = in_octant(octant(search, datum, target)) < search%per_octant
         if (search%per_hole > 0) has_room = has_room .and. worker%in_hole(search%holes(datum)) < search%per_hole
      end function has_room

      !> Count the datum against its octant's quota.
      subroutine fill_octant(datum)
         integer, intent(in) :: datum
         integer :: which
         if (search%per_octant == 0) return
         which = octant(search, datum, target)
         in_octant(which) = in_octant(which) + 1
         last_in_octant(which) = last_used
      end subroutine fill_octant

      !> Whether the datum that filled the list, or an octant, is nearly tied with a later one, or with the radius.
      logical function tied_at_a_quota() result(tied)
         integer :: which
         tied = on_the_radius(search, last_used)
         if (n == size(list)) tied = tied .or. has_near_successor(last_used)
         if (search%per_octant == 0) return
         do which = 0, 7
            if (in_octant(which) == search%per_octant) tied = tied .or. has_near_successor(last_in_octant(which))
         end do
      end function tied_at_a_quota

      !> Whether some candidate's key is above this one by no more than the margin.
      logical function has_near_successor(key)
         real(dp), intent(in) :: key
         associate (keys => worker%list%keys, fetched => worker%list%n)
            has_near_successor = count_within(fetched, keys, key*(1 + search%tie_margin)) > count_within(fetched, keys, key)
         end associate
      end function has_near_successor

   end subroutine take_by_rules

   !> Whether a datum is too close to the target, in the target's own hole, or always excluded.
   pure logical function excluded(search, datum, target, own_hole)
      type(search_t), intent(in) :: search
      integer, intent(in) :: datum, own_hole
      real(dp), intent(in) :: target(3)
      logical :: too_close, in_own_hole

      too_close = sum(abs(search%xyz(1:3, datum) - target)) < search%apart
      in_own_hole = own_hole > no_hole .and. search%holes(datum) == own_hole
      excluded = too_close .or. in_own_hole .or. search%holes(datum) <= always_excluded
   end function excluded

   !> Copy the keys above `low` and up to `high`, with their ids, and count them in `kept`.
   !> A vector loop marks 64 keys at a time in a mask, and only the marked ones are touched again.
   pure subroutine keep_between(n, keys, ids, low, high, kept_keys, kept_ids, kept)
      integer, intent(in) :: n, ids(n)
      real(dp), intent(in) :: keys(n), low, high
      real(dp), intent(inout) :: kept_keys(n)
      integer, intent(inout) :: kept_ids(n)
      integer, intent(out) :: kept
      integer :: start, i, total
      integer(i64), parameter :: bits(64) = [(ibset(0_i64, i), i=0, 63)]
      integer(i64) :: mask

      total = 0
      do start = 0, n - 1, 64
         mask = 0
         do i = 1, min(64, n - start)
            mask = ior(mask, iand(bits(i), iand(merge(-1_i64, 0_i64, keys(start + i) <= high), &
                                                merge(-1_i64, 0_i64, keys(start + i) > low))))
         end do
         ! Each turn takes the lowest bit that is set, and clears it.
         do while (mask /= 0)
            total = total + 1
            kept_keys(total) = keys(start + 1 + trailz(mask))
            kept_ids(total) = ids(start + 1 + trailz(mask))
            mask = iand(mask, mask - 1)
         end do
      end do
      kept = total
   end subroutine keep_between

   !> The octant, from 0 to 7, of a datum as seen from the target, on the grid's axes. Each quadrant owns the half-axis
   !> on its clockwise side, and the south-east one owns the vertical.
   pure integer function octant(search, datum, target)
      type(search_t), intent(in) :: search
      integer, intent(in) :: datum
      real(dp), intent(in) :: target(3)
      integer, parameter :: north_west = 0, north_east = 1, south_west = 2, south_east = 3
      integer, parameter :: below = 4  ! This is added to the quadrant of a datum below the target.
      ! The table is indexed by the signs of x and y. Its rows here are for y < 0, y = 0 and y > 0.
      integer, parameter :: quadrant(-1:1, -1:1) = reshape([south_west, south_east, south_east, &
                                                            south_west, south_east, north_east, &
                                                            north_west, north_west, north_east], [3, 3])
      real(dp) :: offset(3)
      integer :: signs(3)

      offset = search%xyz(1:3, datum) - target
      signs = merge(1, 0, offset > search%on_axis) - merge(1, 0, offset < -search%on_axis)
      octant = quadrant(signs(1), signs(2)) + merge(below, 0, signs(3) < 0)
   end function octant

end module neighbours
