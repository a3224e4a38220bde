!> Scowen's Quickersort (Communications of the ACM, Algorithm 271), in single precision.
!>
!> GSLIB's random paths and search templates depend on the order in which this algorithm leaves equal keys,
!> so no other sort can reproduce them. Everything else uses the module `sorting`.
module gslib_sort
   use, intrinsic :: iso_fortran_env, only: real32
   implicit none(type, external)
   private
   public :: quickersort

contains

   !> Sort keys(from:to) into ascending order, and move the tags with them.
   pure recursive subroutine quickersort(keys, tags, from, to)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:)
      integer, intent(in) :: from, to
      integer, parameter :: long_segment = 16  ! In a shorter one, the scans of equal keys cost little.
      real(real32) :: pivot
      integer :: first, last, left, split

      first = from
      last = to
      do while (last - first > 1)
         ! The middle key is the pivot. It waits at the front while the others are divided around it.
         call exchange(keys, tags, first, first + (last - first)/2)
         pivot = keys(first)
         left = first + 1
         split = last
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
         if (split == last .and. last - first > long_segment) call pass_equal_keys(keys, tags, first, last, split)
         ! Only the shorter part is sorted by recursion, which keeps the stack shallow.
         if (split - first < last - split) then
            call quickersort(keys, tags, first, split - 1)
            first = split + 1
         else
            call quickersort(keys, tags, split + 1, last)
            last = split - 1
         end if
      end do
      if (last - first == 1) then
         if (keys(first) > keys(last)) call exchange(keys, tags, first, last)
      end if
   end subroutine quickersort

   !> Finish a segment that has split at its end, if all of its keys are equal. This makes the exchanges that the
   !> algorithm would make, without the scans between them, which would take quadratic time.
   pure subroutine pass_equal_keys(keys, tags, first, last, split)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:)
      integer, intent(in) :: first
      integer, intent(inout) :: last, split
      integer :: tail

      if (any(keys(first:last) /= keys(last))) return
      do tail = last - 1, first + 2, -1
         call exchange(keys, tags, first, first + (tail - first)/2)
         call exchange(keys, tags, first, tail)
      end do
      split = first
      last = first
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
