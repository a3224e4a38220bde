!> The points of a k-d tree, sorted into cubic bins. For a small sphere, a few rows of bins are faster than the tree.
module bins
   use kinds, only: dp
   use kdtree, only: tree_t, points_within
   implicit none(type, external)
   private
   public :: bins_t, points_nearby

   !> A sphere that crosses more rows of bins than this is left to the tree.
   integer, parameter :: most_rows = 49

   !> `Bins`, in engine/neighbours.py, fills this. The bins are numbered from 0 with x fastest, in the tree's frame.
   type :: bins_t
      real(dp) :: corner(3), side
      integer :: counts(3)
      integer, pointer, contiguous :: starts(:) => null()   !< the number of members before each bin, and then of all
      integer, pointer, contiguous :: members(:) => null()  !< tree positions, bin by bin
   end type bins_t

contains

   !> As points_within, in kdtree, but in no particular order.
   subroutine points_nearby(binned, tree, point, bound, most, found, n)
      type(bins_t), intent(in) :: binned
      type(tree_t), intent(in) :: tree
      real(dp), intent(in) :: point(3), bound
      integer, intent(in) :: most
      integer, intent(inout), contiguous :: found(:)
      integer, intent(out) :: n
      real(dp) :: last_bin(3)
      integer :: low(3), high(3), y, z, row, i, position

      last_bin = binned%counts - 1
      low = int(min(max((point - sqrt(bound) - binned%corner)/binned%side, 0.0_dp), last_bin))
      high = int(min(max((point + sqrt(bound) - binned%corner)/binned%side, 0.0_dp), last_bin))
      if (product(high(2:) - low(2:) + 1) > most_rows) then
         call points_within(tree, point, bound, most, found, n)
         return
      end if
      n = 0
      do z = low(3), high(3)
         do y = low(2), high(2)
            row = binned%counts(1)*(y + binned%counts(2)*z) + 1
            do i = binned%starts(row + low(1)) + 1, binned%starts(row + high(1) + 1)
               position = binned%members(i)
               found(n + 1) = position
               n = n + merge(1, 0, sum((tree%points(position, 1:3) - point)**2) <= bound)
               if (n > most) return
            end do
         end do
      end do
   end subroutine points_nearby

end module bins
