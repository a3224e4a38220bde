!> ellipsim's loop: mark the nodes of a grid that lie inside ellipsoids, with GSLIB's rounding at their surfaces.
module ellipsoids
   use, intrinsic :: iso_fortran_env, only: real32
   use kinds, only: dp, i8
   use gslib_keys, only: ellipsoid_keys
   implicit none(type, external)
   private
   public :: mark_ellipsoid

contains

   !> Set the nodes inside one ellipsoid to 1, and add those that were 0 to `covered`.
   pure subroutine mark_ellipsoid(centre, reach, axes, squared_radius, spacing, image, covered)
      integer, intent(in) :: centre(3)  !< its indices, which may lie beyond the grid
      integer, intent(in) :: reach(3)  !< the most nodes from the centre to the surface, along x, y and z
      real(dp), intent(in) :: axes(3, 3)
      real(real32), intent(in) :: squared_radius, spacing(3)
      integer(i8), intent(inout), contiguous :: image(:, :, :)
      integer, intent(inout) :: covered
      real(real32), allocatable :: x(:), zeros(:), keys(:)
      real(real32) :: row(3)
      integer :: low(3), high(3), i, j, k

      low = max(centre - reach, 1)
      high = min(centre + reach, shape(image))
      if (any(low > high)) return
      allocate (x(low(1):high(1)), zeros(low(1):high(1)), keys(low(1):high(1)))
      ! The keys are for `row` minus these points, which is then the offset of each node from the centre.
      x(:) = [(real(centre(1) - i, real32)*spacing(1), i=low(1), high(1))]
      zeros(:) = 0.0_real32
      do k = low(3), high(3)
         do j = low(2), high(2)
            row = real([0, j - centre(2), k - centre(3)], real32)*spacing
            call ellipsoid_keys(size(x), x, zeros, zeros, row, axes, keys)
            covered = covered + count(keys < squared_radius .and. image(low(1):high(1), j, k) == 0_i8)
            where (keys < squared_radius) image(low(1):high(1), j, k) = 1_i8
         end do
      end do
   end subroutine mark_ellipsoid

end module ellipsoids
