!> Scowen's Quickersort (Communications of the ACM, Algorithm 271), in single precision.
!>
!> GSLIB's random paths and search templates depend on the order in which this algorithm leaves equal keys,
!> so no other sort can reproduce them. Everything else uses the module `sorting`.
module gslib_sort
   use, intrinsic :: iso_fortran_env, only: real32
   implicit none(type, external)
   private
   public :: quickersort, sort_further

contains

   !> Sort keys(from:to) into ascending order, and move the tags with them.
   pure recursive subroutine quickersort(keys, tags, from, to)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:)
      integer, intent(in) :: from, to
      integer :: first, last, split
      logical :: finished

      first = from
      last = to
      do while (first < last)
         call split_segment(keys, tags, first, last, split, finished)
         if (finished) return
         ! Only the shorter part is sorted by recursion, which keeps the stack shallow.
         if (split - first < last - split) then
            call quickersort(keys, tags, first, split - 1)
            first = split + 1
         else
            call quickersort(keys, tags, split + 1, last)
            last = split - 1
         end if
      end do
   end subroutine quickersort

   !> The same sort, a little at a time, for a caller who needs only the first few keys. The parts on either side of
   !> a split are independent, so the later ones can wait.
   !>
   !> keys(:sorted) are in their final places, and each call adds at least one. splits(:depth) are the splits that
   !> lie ahead, the nearest last. Start with sorted = 0, depth = 1, and splits(1) just beyond the last key.
   pure subroutine sort_further(keys, tags, splits, depth, sorted)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:), splits(:)
      integer, intent(inout) :: depth, sorted
      integer :: split
      logical :: finished

      do while (sorted + 1 < splits(depth) - 1)
         call split_segment(keys, tags, sorted + 1, splits(depth) - 1, split, finished)
         if (finished) exit
         depth = depth + 1
         splits(depth) = split
      end do
      sorted = splits(depth)
      depth = depth - 1
   end subroutine sort_further

   !> One step of the sort, on the two or more keys(first:last). Either they are then `finished`, or the key at `split`
   !> is in its final place, and the parts on either side of it remain to be sorted.
   pure subroutine split_segment(keys, tags, first, last, split, finished)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:)
      integer, intent(in) :: first, last
      integer, intent(out) :: split
      logical, intent(out) :: finished
      integer, parameter :: long_segment = 16  ! In a shorter one, the scans of equal keys cost little.
      real(real32) :: pivot
      integer :: left

      split = last
      finished = last - first == 1
      if (finished) then
         if (keys(first) > keys(last)) call exchange(keys, tags, first, last)
         return
      end if
      ! The middle key is the pivot. It waits at the front while the others are divided around it.
      call exchange(keys, tags, first, first + (last - first)/2)
      pivot = keys(first)
      left = first + 1
      windows: do while (left <= split)
         if (keys(left) > pivot) then
            do while (.not. keys(split) < pivot)
               split = split - 1
               if (split < left) exit windows
            end do
            call exchange(keys, tags, left, split)
            split = split - 1
         end if
         left = left + 1
      end do windows
      call exchange(keys, tags, first, split)
      if (split == last .and. last - first > long_segment) then
         finished = all(keys(first:last) == pivot)
         if (finished) call pass_equal_keys(keys, tags, first, last)
      end if
   end subroutine split_segment

   !> Finish a segment of equal keys that has split at its end. This makes the exchanges that the algorithm
   !> would make, without the scans between them, which would take quadratic time.
   pure subroutine pass_equal_keys(keys, tags, first, last)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:)
      integer, intent(in) :: first, last
      integer :: tail

      do tail = last - 1, first + 2, -1
         call exchange(keys, tags, first, first + (tail - first)/2)
         call exchange(keys, tags, first, tail)
      end do
   end subroutine pass_equal_keys

   !> Exchange the keys at positions i and j, and their tags.
   pure subroutine exchange(keys, tags, i, j)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:)
      integer, intent(in) :: i, j
      real(real32) :: key
      integer :: tag
      key = keys(i)
      keys(i) = keys(j)
      keys(j) = key
      tag = tags(i)
      tags(i) = tags(j)
      tags(j) = tag
   end subroutine exchange

end module gslib_sort
