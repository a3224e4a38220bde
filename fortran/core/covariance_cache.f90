!> Covariances among recently used observations. Adjacent targets share most of their
!> neighbours, so most of a kriging matrix is copied from here and not computed.
!>
!> Each observation in the cache has a slot, which is its row and column of the table. Slots are filled in order,
!> and the table is emptied when it is full. An entry has the same bits whichever slots its observations hold.
module covariance_cache
   use kinds, only: dp, lanes, padded
   use geometry, only: transform
   use covariance, only: model_t, correlate, span
   implicit none(type, external)
   private
   public :: cache_t, start_cache, empty_cache, admit

   !> The size of the hash table from observations to slots, which is a power of two.
   integer, parameter :: buckets = 4096
   !> The most slots that a cache has beyond its largest neighbourhood, before padding.
   integer, parameter :: spare_slots = 128

   type :: cache_t
      integer :: used, capacity                    !< numbers of slots
      integer :: hint(0:buckets - 1)               !< where an observation may be; a miss only costs time
      integer, allocatable :: held(:)              !< the observation in each slot
      real(dp), allocatable :: points(:, :, :)     !< (slot, axis, structure): coordinates in each structure's frame
      real(dp), allocatable :: sills(:, :, :)      !< (slot, structure, other variable)
      real(dp), allocatable :: rho(:, :)           !< (slot, structure): correlations with the row being filled
      real(dp), allocatable :: table(:, :)         !< (slot, slot): the covariances
   end type cache_t

contains

   !> Make an empty cache for neighbourhoods of up to `largest` observations.
   pure subroutine start_cache(cache, model, largest)
      type(cache_t), intent(out) :: cache
      type(model_t), intent(in) :: model
      integer, intent(in) :: largest
      integer :: slots, structures

      slots = padded(largest + min(3*largest, spare_slots) + 1)
      if (mod(slots, 2*lanes) == 0) slots = slots + lanes  ! Rows must not fall on the same sets of the CPU's cache.
      structures = size(model%types)
      cache%used = 0
      cache%capacity = slots
      cache%hint = 1
      allocate (cache%held(slots), source=0)
      allocate (cache%points(slots, 3, structures), cache%rho(slots, structures), &
                cache%sills(slots, structures, size(model%sills, 1)), source=0.0_dp)
      allocate (cache%table(slots, slots))
   end subroutine start_cache

   !> Forget every observation.
   pure subroutine empty_cache(cache)
      type(cache_t), intent(inout) :: cache
      cache%held(:cache%used) = 0
      cache%used = 0
   end subroutine empty_cache

   !> Make the table cover n observations, and give the slot of each.
   pure subroutine admit(cache, model, xyz, variable, n, observations, slots)
      type(cache_t), intent(inout) :: cache
      type(model_t), intent(in) :: model
      real(dp), intent(in), contiguous :: xyz(:, :)
      integer, intent(in), contiguous :: variable(:)
      integer, intent(in) :: n, observations(n)
      integer, intent(out) :: slots(n)
      integer :: absent(span + 1), missing, i, first

      missing = 0
      do i = 1, n
         slots(i) = cache%hint(iand(observations(i), buckets - 1))
         absent(missing + 1) = i
         missing = missing + merge(0, 1, cache%held(slots(i)) == observations(i))
      end do
      if (missing == 0) return
      ! Starting again also pays if most of the observations are new, because rows are short in an empty table.
      if (cache%used + missing > cache%capacity .or. 2*missing > n) then
         call empty_cache(cache)
         missing = n
         do i = 1, n
            absent(i) = i
         end do
      end if

      first = cache%used + 1
      do i = 1, missing
         associate (new => observations(absent(i)))
            call take_slot(cache, model, new, xyz(:, new), variable(new))
         end associate
         slots(absent(i)) = cache%used
      end do
      call fill_rows(cache, model, xyz, variable, first)
   end subroutine admit

   !> Give an observation the next free slot.
   pure subroutine take_slot(cache, model, observation, point, variable)
      type(cache_t), intent(inout) :: cache
      type(model_t), intent(in) :: model
      integer, intent(in) :: observation, variable
      real(dp), intent(in) :: point(3)
      integer :: s

      cache%used = cache%used + 1
      cache%held(cache%used) = observation
      cache%hint(iand(observation, buckets - 1)) = cache%used
      do s = 1, size(model%types)
         cache%points(cache%used, :, s) = transform(model%axes(:, :, s), point)
         cache%sills(cache%used, s, :) = model%sills(:, variable, s)
      end do
   end subroutine take_slot

   !> Fill the rows and columns of the slots from `first` on. Going downwards lets the variables of
   !> one sample share their correlations.
   pure subroutine fill_rows(cache, model, xyz, variable, first)
      type(cache_t), intent(inout) :: cache
      type(model_t), intent(in) :: model
      real(dp), intent(in), contiguous :: xyz(:, :)
      integer, intent(in), contiguous :: variable(:)
      integer, intent(in) :: first
      real(dp) :: point(3)
      integer :: slot, s

      do slot = cache%used, first, -1
         if (slot == cache%used .or. &
             any(xyz(:, cache%held(slot)) /= xyz(:, cache%held(min(slot + 1, cache%used))))) then
            do s = 1, size(model%types)
               point = cache%points(slot, :, s)
               call correlate(model, s, padded(slot), cache%points(:, 1, s), cache%points(:, 2, s), &
                              cache%points(:, 3, s), 1, point, cache%rho(:, s))
            end do
         end if
         call sum_structures(cache%capacity, size(model%types), slot, cache%sills(:, :, variable(cache%held(slot))), &
                      cache%rho, cache%table)
      end do
   end subroutine fill_rows

   !> Fill a slot's column of the table with the sum over the structures, and copy it to the slot's row.
   pure subroutine sum_structures(slots, structures, slot, sills, rho, table)
      integer, intent(in) :: slots, structures, slot
      real(dp), intent(in) :: sills(slots, structures), rho(slots, structures)
      real(dp), intent(inout) :: table(slots, slots)
      integer :: s, i

      table(:slot, slot) = sills(:slot, 1)*rho(:slot, 1)
      do s = 2, structures
         table(:slot, slot) = table(:slot, slot) + sills(:slot, s)*rho(:slot, s)
      end do
      !GCC$ unroll 4
      do i = 1, slot - 1
         table(slot, i) = table(i, slot)
      end do
   end subroutine sum_structures

end module covariance_cache
