!> Scowen's Quickersort (CACM Algorithm 271). Legacy's paths and templates depend on the order in
!> which it leaves equal keys, so no other sort will do for them.
module legacy_sort
   use, intrinsic :: iso_fortran_env, only: real32
   implicit none(type, external)
   private
   public :: quickersort

contains

   pure recursive subroutine quickersort(keys, tags, from, to)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:)
      integer, intent(in) :: from, to
      real(real32) :: pivot
      integer :: a, b, left, split

      a = from
      b = to
      do while (b - a > 1)
         call exchange(keys, tags, a, a + (b - a)/2)
         pivot = keys(a)
         left = a + 1
         split = b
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
         call exchange(keys, tags, a, split)
         if (split == b .and. b - a > 16) call pass_equal_keys(keys, tags, a, b, split)
         if (split - a < b - split) then
            call quickersort(keys, tags, a, split - 1)
            a = split + 1
         else
            call quickersort(keys, tags, split + 1, b)
            b = split - 1
         end if
      end do
      if (b - a == 1) then
         if (keys(a) > keys(b)) call exchange(keys, tags, a, b)
      end if
   end subroutine quickersort

   !> If a segment that has split at its end holds one key, make the remaining exchanges without the
   !> scans between them, which would take quadratic time.
   pure subroutine pass_equal_keys(keys, tags, a, b, split)
      real(real32), intent(inout), contiguous :: keys(:)
      integer, intent(inout), contiguous :: tags(:)
      integer, intent(in) :: a
      integer, intent(inout) :: b, split
      integer :: last

      if (any(keys(a:b) /= keys(b))) return
      do last = b - 1, a + 2, -1
         call exchange(keys, tags, a, a + (last - a)/2)
         call exchange(keys, tags, a, last)
      end do
      split = a
      b = a
   end subroutine pass_equal_keys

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

end module legacy_sort
