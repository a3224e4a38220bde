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
      real(dp), pointer, contiguous :: points(:, :) => null()  !< their coordinates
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
      integer :: low(3), high(3)

      last_bin = binned%counts - 1
      low = int(min(max((point - sqrt(bound) - binned%corner)/binned%side, 0.0_dp), last_bin))
      high = int(min(max((point + sqrt(bound) - binned%corner)/binned%side, 0.0_dp), last_bin))
      if (product(high(2:) - low(2:) + 1) > most_rows) then
         call points_within(tree, point, bound, most, found, n)
         return
      end if
      call scan_rows(binned%counts, binned%starts, binned%members, binned%points, low, high, point, bound, most, found, n)
   end subroutine points_nearby

   !> Test the members of a box of bins. Most rows are empty, so the others are first listed without a branch.
   pure subroutine scan_rows(counts, starts, members, points, low, high, point, bound, most, found, n)
      integer, intent(in) :: counts(3), starts(0:product(counts)), members(0:starts(ubound(starts, 1)) - 1)
      integer, intent(in) :: low(3), high(3), most
      real(dp), intent(in) :: points(3, 0:size(members) - 1), point(3), bound
      integer, intent(inout) :: found(most + 1)
      integer, intent(out) :: n
      integer :: firsts(most_rows + 1), ends(most_rows + 1), rows, row, y, z, i

      rows = 0
      do z = low(3), high(3)
         do y = low(2), high(2)
            row = counts(1)*(y + counts(2)*z)
            firsts(rows + 1) = starts(row + low(1))
            ends(rows + 1) = starts(row + high(1) + 1)
            rows = rows + merge(1, 0, ends(rows + 1) > firsts(rows + 1))
         end do
      end do
      n = 0
      do row = 1, rows
         !GCC$ novector
         do i = firsts(row), ends(row) - 1
            found(n + 1) = members(i)
            n = n + merge(1, 0, sum((points(:, i) - point)**2) <= bound)
            if (n > most) return
         end do
      end do
   end subroutine scan_rows

end module bins
