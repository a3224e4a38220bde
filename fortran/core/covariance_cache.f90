!> Covariances among recently used observations. Adjacent targets share most of their
!> neighbours, so most of a kriging matrix is copied from here and not computed.
module covariance_cache
   use kinds, only: dp, lanes, padded
   use geometry, only: transform
   use covariance, only: model_t, correlate, span
   implicit none(type, external)
   private
   public :: cache_t, start_cache, admit

   integer, parameter :: buckets = 4096

   type :: cache_t
      integer :: used, capacity
      integer :: hint(0:buckets - 1)               !< where an observation may be; a miss only costs time
      integer, allocatable :: held(:)              !< the observation in each slot
      real(dp), allocatable :: points(:, :, :)     !< slot, axis, structure
      real(dp), allocatable :: sills(:, :, :)      !< slot, structure, other variable
      real(dp), allocatable :: rho(:, :)           !< slot, structure
      real(dp), allocatable :: table(:, :)         !< slot, slot
   end type cache_t

contains

   !> An empty cache for neighbourhoods of up to `largest` observations.
   pure subroutine start_cache(cache, model, largest)
      type(cache_t), intent(out) :: cache
      type(model_t), intent(in) :: model
      integer, intent(in) :: largest
      integer :: slots, structures

      slots = padded(largest + min(2*largest, 128) + 1)
      if (mod(slots, 2*lanes) == 0) slots = slots + lanes  ! rows must not fall on the same cache sets
      structures = size(model%types)
      cache%used = 0
      cache%capacity = slots
      cache%hint = 1
      allocate (cache%held(slots), source=0)
      allocate (cache%points(slots, 3, structures), cache%rho(slots, structures), &
                cache%sills(slots, structures, size(model%sills, 1)), source=0.0_dp)
      allocate (cache%table(slots, slots))
   end subroutine start_cache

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
      if (cache%used + missing > cache%capacity .or. 2*missing > n) then
         cache%held(:cache%used) = 0  ! rows are short in an empty table
         cache%used = 0
         missing = n
         do i = 1, n
            absent(i) = i
         end do
      end if

      first = cache%used + 1
      do i = 1, missing
         associate (new => observations(absent(i)))
            call place(cache, model, new, xyz(:, new), variable(new))
         end associate
         slots(absent(i)) = cache%used
      end do
      call fill_rows(cache, model, xyz, variable, first)
   end subroutine admit

   pure subroutine place(cache, model, observation, point, variable)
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
   end subroutine place

   !> The rows and columns of the slots from `first` on. Going downwards lets the variables of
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
         call combine(cache%capacity, size(model%types), slot, cache%sills(:, :, variable(cache%held(slot))), &
                      cache%rho, cache%table)
      end do
   end subroutine fill_rows

   pure subroutine combine(slots, structures, slot, sills, rho, table)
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
   end subroutine combine

end module covariance_cache
