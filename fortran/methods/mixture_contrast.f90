!> A weight on divisions into units that are not tiny, and that explain much of the values' variance.
!>
!> One field of long range can mimic units whose means are close, and without this weight the others would empty.
!> It does not involve the fields' parameters, whose posterior given the labels is therefore untouched.
module mixture_contrast
   use kinds, only: dp, i8
   use mixture_density, only: samples_t
   implicit none(type, external)
   private
   public :: totals_t, totals_of, move_totals, contrast

   !> Each unit's number of samples, and the count and sum of each variable's known values in it.
   type :: totals_t
      integer, allocatable :: sizes(:)
      real(dp), allocatable :: counts(:, :), sums(:, :)  !< (variable, unit)
   end type totals_t

contains

   !> The totals of a division into units.
   pure function totals_of(samples, labels, units) result(totals)
      type(samples_t), intent(in) :: samples
      integer(i8), intent(in) :: labels(:)
      integer, intent(in) :: units
      type(totals_t) :: totals
      integer :: i

      allocate (totals%sizes(units), source=0)
      allocate (totals%counts(size(samples%values, 1), units), totals%sums(size(samples%values, 1), units), source=0.0_dp)
      do i = 1, size(labels)
         call add_sample(samples%values(:, i), int(labels(i)), 1, totals)
      end do
   end function totals_of

   !> Update the totals for samples that move from the old unit to the new one.
   pure subroutine move_totals(samples, members, old, new, totals)
      type(samples_t), intent(in) :: samples
      integer, intent(in) :: members(:), old, new
      type(totals_t), intent(inout) :: totals
      integer :: j
      do j = 1, size(members)
         call add_sample(samples%values(:, members(j)), old, -1, totals)
         call add_sample(samples%values(:, members(j)), new, 1, totals)
      end do
   end subroutine move_totals

   !> Add a sample to a unit's totals if `times` is 1, or take it out if `times` is -1.
   pure subroutine add_sample(values, unit, times, totals)
      real(dp), intent(in) :: values(:)
      integer, intent(in) :: unit, times
      type(totals_t), intent(inout) :: totals
      integer :: v

      totals%sizes(unit) = totals%sizes(unit) + times
      do v = 1, size(values)
         if (values(v) /= values(v)) cycle
         totals%counts(v, unit) = totals%counts(v, unit) + times
         totals%sums(v, unit) = totals%sums(v, unit) + times*values(v)
      end do
   end subroutine add_sample

   !> The weight's logarithm. The values are standardised, so a variable's sum of squares is its count.
   pure real(dp) function contrast(samples, totals)
      type(samples_t), intent(in) :: samples
      type(totals_t), intent(in) :: totals
      real(dp), parameter :: just_over_one = 1.000001_dp  ! The weight stays finite if the units explain everything.
      real(dp) :: known, explained
      integer :: v

      contrast = samples%size_weight*sum(log(totals%sizes + 1.0_dp))
      do v = 1, size(totals%sums, 1)
         known = sum(totals%counts(v, :))
         explained = sum(totals%sums(v, :)**2/max(totals%counts(v, :), 1.0_dp))/known
         contrast = contrast - 0.5_dp*samples%variance_weight*known*log(just_over_one - explained)
      end do
   end function contrast

end module mixture_contrast
