!> Changes of coordinates, and an order of points that keeps neighbours together.
module geometry
   use kinds, only: dp, i64
   implicit none(type, external)
   private
   public :: transform, transform_all, morton_key

contains

   !> A point in the frame whose scaled axes are the columns of `axes`.
   pure function transform(axes, point) result(moved)
      real(dp), intent(in) :: axes(3, 3), point(3)
      real(dp) :: moved(3)
      moved = axes(1, :)*point(1) + axes(2, :)*point(2) + axes(3, :)*point(3)
   end function transform

   !> The same for the first n rows of x, y and z columns.
   pure subroutine transform_all(axes, rows, n, points, moved)
      integer, intent(in) :: rows, n
      real(dp), intent(in) :: axes(3, 3), points(rows, 3)
      real(dp), intent(inout) :: moved(rows, 3)
      integer :: i
      !$omp simd
      do i = 1, n
         moved(i, 1) = axes(1, 1)*points(i, 1) + axes(2, 1)*points(i, 2) + axes(3, 1)*points(i, 3)
         moved(i, 2) = axes(1, 2)*points(i, 1) + axes(2, 2)*points(i, 2) + axes(3, 2)*points(i, 3)
         moved(i, 3) = axes(1, 3)*points(i, 1) + axes(2, 3)*points(i, 2) + axes(3, 3)*points(i, 3)
      end do
   end subroutine transform_all

   !> Position on the Z-order curve of a cell whose indices have at most 21 bits.
   pure integer(i64) function morton_key(cell)
      integer(i64), intent(in) :: cell(3)
      morton_key = ior(ior(spaced(cell(1)), shiftl(spaced(cell(2)), 1)), shiftl(spaced(cell(3)), 2))
   end function morton_key

   !> Two zero bits after each of the low 21.
   pure integer(i64) function spaced(bits)
      integer(i64), intent(in) :: bits
      spaced = iand(bits, int(z"1FFFFF", i64))
      spaced = iand(ior(spaced, shiftl(spaced, 32)), int(z"001F00000000FFFF", i64))
      spaced = iand(ior(spaced, shiftl(spaced, 16)), int(z"001F0000FF0000FF", i64))
      spaced = iand(ior(spaced, shiftl(spaced, 8)), int(z"100F00F00F00F00F", i64))
      spaced = iand(ior(spaced, shiftl(spaced, 4)), int(z"10C30C30C30C30C3", i64))
      spaced = iand(ior(spaced, shiftl(spaced, 2)), int(z"1249249249249249", i64))
   end function spaced

end module geometry
