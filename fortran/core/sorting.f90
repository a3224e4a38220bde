!> Sorting and selection of real keys.
module sorting
   use kinds, only: dp, i64
   implicit none(type, external)
   private
   public :: sort_distinct, count_within, partition_at

   integer, parameter :: short = 64

contains

   !> How many keys are at most the bound.
   pure integer function count_within(n, keys, bound)
      integer, intent(in) :: n
      real(dp), intent(in) :: keys(n), bound
      integer(i64) :: total  ! as wide as a key, so the loop needs no shuffles
      integer :: i
      total = 0
      do i = 1, n
         total = total + merge(1_i64, 0_i64, keys(i) <= bound)
      end do
      count_within = int(total)
   end function count_within

   !> Ascending order of keys that all differ, with their tags. Short lists are ranked by
   !> counting, which has no branch to mispredict.
   pure recursive subroutine sort_distinct(n, keys, tags)
      integer, intent(in) :: n
      real(dp), intent(inout) :: keys(n)
      integer, intent(inout) :: tags(n)
      real(dp) :: old_keys(short)
      integer :: old_tags(short), i, rank, whole

      if (n > short) then
         call partition_at(n, keys, tags, n/2)
         call sort_distinct(n/2, keys, tags)
         call sort_distinct(n - n/2, keys(n/2 + 1:), tags(n/2 + 1:))
      else if (n > 1) then
         whole = 4*((n + 3)/4)
         old_keys(whole - 3:whole) = huge(1.0_dp)
         old_keys(:n) = keys
         old_tags(:n) = tags
         do i = 1, n
            rank = count_within(whole, old_keys, old_keys(i))
            keys(rank) = old_keys(i)
            tags(rank) = old_tags(i)
         end do
      end if
   end subroutine sort_distinct

   !> Move the k-th smallest key to position k, with none larger before it and none smaller after.
   pure subroutine partition_at(n, keys, tags, k)
      integer, intent(in) :: n, k
      real(dp), intent(inout) :: keys(n)
      integer, intent(inout) :: tags(n)
      real(dp) :: pivot, key
      integer :: low, high, left, right, tag
      integer(i64) :: scramble

      low = 1
      high = n
      scramble = 1
      do while (low < high)
         scramble = mod(48271*scramble, 2147483647_i64)  ! no natural order of data is a bad case
         pivot = keys(low + int(mod(scramble, int(high - low + 1, i64))))
         left = low
         right = high
         do while (left <= right)
            do while (keys(left) < pivot)
               left = left + 1
            end do
            do while (keys(right) > pivot)
               right = right - 1
            end do
            if (left > right) exit
            key = keys(left)
            keys(left) = keys(right)
            keys(right) = key
            tag = tags(left)
            tags(left) = tags(right)
            tags(right) = tag
            left = left + 1
            right = right - 1
         end do
         if (right < k) low = left
         if (left > k) high = right
      end do
   end subroutine partition_at

end module sorting
