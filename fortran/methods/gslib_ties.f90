!> GSLIB's choice among equally distant data, replayed for the targets that the exact search has marked as tied.
!>
!> GSLIB lists every record in the search ellipsoid in a fixed order, sorts the list by single-precision keys with a
!> sort that is not stable, and takes the first. Which of two tied records comes first depends on the whole list, so
!> the replay builds all of it, but sorts only as far as it takes. kb2d has a rule of its own.
!>
!> A record is a line of the data file. It stands for none, one or several of the search's data: a trimmed record
!> of cokb3d has none, and a complete one has a datum for each variable.
module gslib_ties
   use, intrinsic :: iso_fortran_env, only: real32
   use kinds, only: dp, i64
   use geometry, only: transform
   use kdtree, only: tree_t, points_within
   use neighbours, only: search_t, excluded, octant
   use gslib_keys, only: ellipsoid_keys, circle_keys
   use gslib_sort, only: sort_further
   implicit none(type, external)
   private
   public :: records_t, replay_ties

   !> A thread takes this many targets at a time.
   integer, parameter :: chunk_size = 128
   !> Records are fetched for all the targets within this share of the radius from a centre.
   real(dp), parameter :: leeway = 0.15_dp

   !> The records, in the order in which GSLIB lists them.
   type :: records_t
      type(tree_t) :: tree                                      !< in the search's frame
      real(real32), pointer, contiguous :: xyz(:, :) => null()  !< as GSLIB holds them
      real(dp) :: origin(3)                                     !< of the tree's and the search's coordinates
      integer, pointer, contiguous :: starts(:) => null()       !< record r has data(starts(r):starts(r + 1) - 1)
      integer, pointer, contiguous :: data(:) => null()
      real(real32) :: largest_key                               !< GSLIB's squared radius
      logical :: kb2d
   end type records_t

   !> One thread's work space.
   type :: worker_t
      integer :: fetched = -1                          !< the number of records near the centre; -1 before the first fetch
      real(dp) :: centre(3)                            !< in the search's frame
      integer, allocatable :: near(:)                  !< those records, in GSLIB's order
      real(real32), allocatable :: x(:), y(:), z(:)    !< their coordinates
      integer(i64), allocatable :: marks(:)            !< a bit for each record, all 0 between fetches
      real(real32), allocatable :: keys(:)             !< of the records in the current target's ellipsoid
      integer, allocatable :: listed(:)                !< those records
      integer, allocatable :: splits(:)                !< work space for the sort
   end type worker_t

contains

   !> Fill lists(:counts(t), t) with GSLIB's neighbours of each target, and the rest of the list with 0.
   subroutine replay_ties(search, records, targets, target_holes, threads, lists, counts)
      type(search_t), intent(in) :: search
      type(records_t), intent(in) :: records
      real(real32), intent(in), contiguous :: targets(:, :)
      integer, intent(in), contiguous :: target_holes(:)
      integer, intent(in) :: threads
      integer, intent(out), contiguous :: lists(:, :), counts(:)

      !$omp parallel num_threads(threads) if(threads > 1 .and. size(counts) > chunk_size)
      call replay_chunks(search, records, targets, target_holes, lists, counts)
      !$omp end parallel
   end subroutine replay_ties

   !> Replay one thread's chunks of targets.
   subroutine replay_chunks(search, records, targets, target_holes, lists, counts)
      type(search_t), intent(in) :: search
      type(records_t), intent(in) :: records
      real(real32), intent(in), contiguous :: targets(:, :)
      integer, intent(in), contiguous :: target_holes(:)
      integer, intent(inout), contiguous :: lists(:, :), counts(:)
      type(worker_t) :: worker
      real(dp) :: target(3)
      integer :: room, n, t

      room = size(records%xyz, 2) + 1
      allocate (worker%near(room), worker%x(room), worker%y(room), worker%z(room))
      allocate (worker%keys(room), worker%listed(room), worker%splits(room))
      allocate (worker%marks(0:room/64), source=0_i64)
      !$omp do schedule(dynamic, chunk_size)
      do t = 1, size(counts)
         target = real(targets(:, t), dp) - records%origin
         call fetch_near(search, records, transform(search%axes, target), worker)
         call list_ellipsoid(search, records, targets(:, t), worker, n)
         if (records%kb2d) then
            call take_as_kb2d(records, n, worker%keys, worker%listed, lists(:, t), counts(t))
         else
            call take_sorted(search, records, target, target_holes(t), n, worker, lists(:, t), counts(t))
         end if
         lists(counts(t) + 1:, t) = 0
      end do
      !$omp end do
   end subroutine replay_chunks

   !> Make sure that the worker holds every record within the radius of a point, in GSLIB's order.
   subroutine fetch_near(search, records, point, worker)
      type(search_t), intent(in) :: search
      type(records_t), intent(in) :: records
      real(dp), intent(in) :: point(3)
      type(worker_t), intent(inout) :: worker
      integer :: found, record, word, i

      if (worker%fetched >= 0) then
         if (sum((point - worker%centre)**2) <= (leeway*search%radius)**2) return
      end if
      worker%centre = point
      call points_within(records%tree, point, ((1 + leeway)*search%radius)**2, size(records%xyz, 2), worker%near, found)
      ! Setting a bit for each record, and reading the bits back, orders them faster than a sort would.
      do i = 1, found
         record = records%tree%order(worker%near(i))
         worker%marks(record/64) = ibset(worker%marks(record/64), mod(record, 64))
      end do
      worker%fetched = 0
      do word = 0, ubound(worker%marks, 1)
         do while (worker%marks(word) /= 0)
            record = 64*word + trailz(worker%marks(word))
            worker%marks(word) = iand(worker%marks(word), worker%marks(word) - 1)
            worker%fetched = worker%fetched + 1
            worker%near(worker%fetched) = record
            worker%x(worker%fetched) = records%xyz(1, record)
            worker%y(worker%fetched) = records%xyz(2, record)
            worker%z(worker%fetched) = records%xyz(3, record)
         end do
      end do
   end subroutine fetch_near

   !> List the n records in a target's ellipsoid with their keys, in GSLIB's order.
   subroutine list_ellipsoid(search, records, target, worker, n)
      type(search_t), intent(in) :: search
      type(records_t), intent(in) :: records
      real(real32), intent(in) :: target(3)
      type(worker_t), intent(inout) :: worker
      integer, intent(out) :: n

      if (records%kb2d) then
         call circle_keys(worker%fetched, worker%x, worker%y, target, worker%keys)
      else
         call ellipsoid_keys(worker%fetched, worker%x, worker%y, worker%z, target, search%axes, worker%keys)
      end if
      call keep_within(worker%fetched, worker%near, records%largest_key, worker%keys, worker%listed, n)
   end subroutine list_ellipsoid

   !> Move the keys that are at most the bound to the front, and list their records. The loop has no branch.
   pure subroutine keep_within(n, near, bound, keys, listed, kept)
      integer, intent(in) :: n, near(n)
      real(real32), intent(in) :: bound
      real(real32), intent(inout) :: keys(n)
      integer, intent(inout) :: listed(n)
      integer, intent(out) :: kept
      real(real32) :: key
      integer :: total, i

      total = 0
      do i = 1, n
         key = keys(i)
         keys(total + 1) = key
         listed(total + 1) = near(i)
         total = total + merge(1, 0, key <= bound)
      end do
      kept = total
   end subroutine keep_within

   !> Go down the sorted list of n records, and take the data that the octant quotas and the exclusions allow.
   subroutine take_sorted(search, records, target, own_hole, n, worker, list, taken)
      type(search_t), intent(in) :: search
      type(records_t), intent(in) :: records
      real(dp), intent(in) :: target(3)
      integer, intent(in) :: own_hole, n
      type(worker_t), intent(inout) :: worker
      integer, intent(out), contiguous :: list(:)
      integer, intent(out) :: taken
      integer :: in_octant(0:7), sorted, depth, record, datum, which, position, i
      logical :: left_out

      in_octant = 0
      taken = 0
      sorted = 0
      depth = 1
      worker%splits(1) = n + 1
      do position = 1, n
         if (position > sorted) call sort_further(worker%keys, worker%listed, worker%splits, depth, sorted)
         record = worker%listed(position)
         do i = records%starts(record), records%starts(record + 1) - 1
            datum = records%data(i)
            left_out = excluded(search, datum, target, own_hole)
            if (search%per_octant > 0) then
               if (all(in_octant == search%per_octant)) return
               which = octant(search, datum, target)
               if (in_octant(which) == search%per_octant) cycle
               if (search%excluded_fill_octants .or. .not. left_out) in_octant(which) = in_octant(which) + 1
            end if
            if (left_out) cycle
            taken = taken + 1
            list(taken) = datum
            if (taken == size(list)) return
         end do
      end do
   end subroutine take_sorted

   !> kb2d's rule. The n records come in file order, and each goes into the list after those with an equal key.
   !> Once the list is full, a record whose key is not above the last one's pushes that one out.
   pure subroutine take_as_kb2d(records, n, keys, listed, list, taken)
      type(records_t), intent(in) :: records
      integer, intent(in) :: n, listed(n)
      real(real32), intent(in) :: keys(n)
      integer, intent(out), contiguous :: list(:)
      integer, intent(out) :: taken
      real(real32) :: taken_keys(size(list))
      integer :: record, position, i

      taken = 0
      do i = 1, n
         if (taken == size(list)) then
            if (keys(i) > taken_keys(taken)) cycle
         end if
         record = listed(i)
         if (records%starts(record) == records%starts(record + 1)) cycle  ! It was averaged with an earlier one.
         taken = min(taken + 1, size(list))
         position = taken
         do while (position > 1)
            if (taken_keys(position - 1) <= keys(i)) exit
            taken_keys(position) = taken_keys(position - 1)
            list(position) = list(position - 1)
            position = position - 1
         end do
         taken_keys(position) = keys(i)
         list(position) = records%data(records%starts(record))
      end do
   end subroutine take_as_kb2d

end module gslib_ties
