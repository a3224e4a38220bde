!> Squared distances, rounded as GSLIB rounds them. Its search sorts the data by these keys, so their last bit
!> decides which of two equally distant data is taken.
!>
!> This file alone is compiled with -ffp-contract=off: a fused multiply-add would round differently.
module gslib_keys
   use, intrinsic :: iso_fortran_env, only: real32, real64
   implicit none(type, external)
   private
   public :: ellipsoid_keys, circle_keys

contains

   !> The keys of the 3-D programs: differences in single precision, turned and summed in double, and rounded to single.
   pure subroutine ellipsoid_keys(n, x, y, z, target, axes, keys)
      integer, intent(in) :: n
      real(real32), intent(in) :: x(n), y(n), z(n), target(3)
      real(real64), intent(in) :: axes(3, 3)  !< each column is one axis of the search's frame
      real(real32), intent(out) :: keys(n)
      real(real64) :: dx, dy, dz, major, minor, third
      integer :: i

      do i = 1, n
         dx = real(target(1) - x(i), real64)
         dy = real(target(2) - y(i), real64)
         dz = real(target(3) - z(i), real64)
         major = (axes(1, 1)*dx + axes(2, 1)*dy) + axes(3, 1)*dz
         minor = (axes(1, 2)*dx + axes(2, 2)*dy) + axes(3, 2)*dz
         third = (axes(1, 3)*dx + axes(2, 3)*dy) + axes(3, 3)*dz
         keys(i) = real((major**2 + minor**2) + third**2, real32)
      end do
   end subroutine ellipsoid_keys

   !> The keys of kb2d: plain squared distances in plan, all in single precision.
   pure subroutine circle_keys(n, x, y, target, keys)
      integer, intent(in) :: n
      real(real32), intent(in) :: x(n), y(n), target(3)
      real(real32), intent(out) :: keys(n)

      keys = (x - target(1))**2 + (y - target(2))**2
   end subroutine circle_keys

end module gslib_keys
