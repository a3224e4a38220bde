!> Scowen's Quickersort (Communications of the ACM, Algorithm 271), in single precision.
!>
!> GSLIB's random paths and search templates depend on the order in which this algorithm leaves equal keys,
!> so no other sort can reproduce them. Everything else uses the module `sorting`.
module gslib_sort
   use, intrinsic :: iso_fortran_env, only: real32
   implicit none(type, external)
   private
   public :: quickersort, sort_further

   !> The number of keys that are compared at once: one for each bit of an integer.
   integer, parameter :: block_size = bit_size(0)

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

      split = last
      finished = last - first == 1
      if (finished) then
         if (keys(first) > keys(last)) call exchange(keys, tags, first, last)
         return
      end if
      ! The middle key is the pivot. It waits at the front while the others are divided around it.
      call exchange(keys, tags, first, first + (last - first)/2)
      pivot = keys(first)
      call divide(keys, tags, pivot, first + 1, last, split)
      call exchange(keys, tags, first, split)
      if (split == last .and. last - first > long_segment) then
         finished = all(keys(first:last) == pivot)
         if (finished) call pass_equal_keys(keys, tags, first, last)
      end if
   end subroutine split_segment

   !> Divide keys(first:last) around the pivot. The leftmost key above the pivot changes places with the rightmost one
   !> below it, then the next two do, and so on until they pass each other. No key up to `split` is then above the pivot.
   !>
   !> A branch on each comparison would be mispredicted half of the time. So each side compares a block of keys at once,
   !> and keeps a bit for each key that must move. A bit of a key that has moved already only ends the loop.
   pure subroutine divide(keys, tags, pivot, first, last, split)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:)
      real(real32), intent(in) :: pivot
      integer, intent(in) :: first, last
      integer, intent(out) :: split
      integer :: above, below              ! These are the bits of the two current blocks.
      integer :: left_block, right_block   ! These are the positions of their lowest bits.
      integer :: left, right, length

      above = 0
      below = 0
      left_block = first - block_size
      right_block = last + 1
      split = last
      do
         do while (above == 0)
            left_block = left_block + block_size
            if (left_block > split) return
            above = marked(min(block_size, split - left_block + 1), keys(left_block:), pivot, 1.0_real32)
         end do
         left = left_block + trailz(above)
         do while (below == 0 .and. right_block > left)
            length = min(block_size, right_block - first)
            right_block = right_block - length
            below = marked(length, keys(right_block:), pivot, -1.0_real32)
         end do
         right = right_block + block_size - 1 - leadz(below)
         if (right < left) exit
         call exchange(keys, tags, left, right)
         split = right - 1
         above = ibclr(above, left - left_block)
         below = ibclr(below, right - right_block)
      end do
      split = min(split, left - 1)
   end subroutine divide

   !> A bit for each of n keys that is above the pivot, or for a `sign` of -1 below it. The loop vectorises.
   pure integer function marked(n, keys, pivot, sign) result(mask)
      integer, intent(in) :: n
      real(real32), intent(in) :: keys(n), pivot, sign
      integer :: i
      integer, parameter :: bits(block_size) = [(ibset(0, i), i=0, block_size - 1)]

      mask = 0
      do i = 1, n
         mask = ior(mask, iand(bits(i), merge(-1, 0, sign*keys(i) > sign*pivot)))
      end do
   end function marked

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
