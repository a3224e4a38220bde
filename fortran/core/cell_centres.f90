!> The coordinates of a grid's cells. The build fuses no operations in this file, so they round alike on every CPU.
module cell_centres
   use, intrinsic :: iso_c_binding, only: c_double, c_int64_t
   implicit none(type, external)
   private
   public :: centres_of

contains

   !> The centres of the cells that have these numbers, from 0 with x fastest, on a grid that is not rotated.
   pure subroutine centres_of(n, cells, counts, origin, spacing, centres)
      integer, intent(in) :: n
      integer(c_int64_t), intent(in) :: cells(n), counts(3)
      real(c_double), intent(in) :: origin(3), spacing(3)
      real(c_double), intent(out) :: centres(3, n)
      integer(c_int64_t) :: row, layer
      integer :: i

      do i = 1, n
         row = cells(i)/counts(1)
         layer = row/counts(2)
         centres(:, i) = origin + spacing*[cells(i) - row*counts(1), row - layer*counts(2), layer]
      end do
   end subroutine centres_of

end module cell_centres
