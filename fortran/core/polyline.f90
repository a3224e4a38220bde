!> Linear interpolation between knots, which evenly spaced buckets help to find. Polyline, in transforms/tails.py,
!> prepares the arrays.
module polyline
   use kinds, only: dp
   implicit none(type, external)
   private
   public :: interpolate

   !> These are the rows of `knots`. The width and the rise are those of the segment that ends at the knot.
   integer, parameter :: x = 1, y = 2, width = 3, rise = 4

contains

   !> The line's height at each position, and the index, from 0, of the first knot at or above it. NaN stays NaN.
   !> `first_knots` has the first knot of each bucket, or of a later one if it has none.
   pure subroutine interpolate(knots, first_knots, buckets_per_unit, positions, heights, indexes)
      real(dp), intent(in), contiguous :: knots(:, 0:), positions(:)
      integer, intent(in), contiguous :: first_knots(0:)
      real(dp), intent(in) :: buckets_per_unit
      real(dp), intent(out), contiguous :: heights(:)
      integer, intent(out), contiguous :: indexes(:)
      real(dp) :: low, high, inside
      integer :: i, knot

      low = knots(x, 0)
      high = knots(x, ubound(knots, 2))
      ! With a loop for each look-up, the reads of many positions are under way together.
      do i = 1, size(positions)
         heights(i) = min(merge(positions(i), low, positions(i) > low), high)
         indexes(i) = first_knots(int((heights(i) - low)*buckets_per_unit))
      end do
      do i = 1, size(positions)
         inside = heights(i)
         knot = indexes(i)
         ! Nearly always the knot is the bucket's first or the next. Only crowded buckets need bisection.
         knot = knot + merge(1, 0, knots(x, knot) < inside)
         if (knots(x, knot) < inside) knot = bisected(knots, knot, inside)
         indexes(i) = knot
         heights(i) = knots(y, knot) - (knots(x, knot) - inside)/knots(width, knot)*knots(rise, knot)
         if (positions(i) /= positions(i)) heights(i) = positions(i)
      end do
   end subroutine interpolate

   !> The first knot at or above a position, given one that is below it.
   pure integer function bisected(knots, below, position) result(above)
      real(dp), intent(in), contiguous :: knots(:, 0:)
      integer, intent(in) :: below
      real(dp), intent(in) :: position
      integer :: low, middle

      low = below
      above = ubound(knots, 2)
      do while (above - low > 1)
         middle = low + (above - low)/2
         if (knots(x, middle) < position) then
            low = middle
         else
            above = middle
         end if
      end do
   end function bisected

end module polyline
