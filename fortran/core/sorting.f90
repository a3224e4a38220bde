!> Sorting and selection of real keys, for the k-d tree and the neighbour search.
!> Each key has an integer tag, which moves with it.
module sorting
   use kinds, only: dp, i64
   implicit none(type, external)
   private
   public :: sort_distinct, count_within, largest_within, partition_at

   !> The longest list that is sorted by counting.
   integer, parameter :: short_list = 64

contains

   !> The number of keys that are at most the bound.
   pure integer function count_within(n, keys, bound)
      integer, intent(in) :: n
      real(dp), intent(in) :: keys(n), bound
      integer(i64) :: total  ! It is as wide as a key, so the vector loop needs no shuffles.
      integer :: i
      total = 0
      do i = 1, n
         total = total + merge(1_i64, 0_i64, keys(i) <= bound)
      end do
      count_within = int(total)
   end function count_within

   !> The largest of the positive keys that are at most the bound, or 0 if there is none.
   pure real(dp) function largest_within(n, keys, bound) result(largest)
      integer, intent(in) :: n
      real(dp), intent(in) :: keys(n), bound
      integer(i64) :: bits  ! Positive numbers are in the order of their bits, and an integer maximum vectorises.
      integer :: i
      bits = 0
      do i = 1, n
         bits = max(bits, merge(transfer(keys(i), bits), 0_i64, keys(i) <= bound))
      end do
      largest = transfer(bits, largest)
   end function largest_within

   !> Sort keys that all differ into ascending order, with their tags.
   !>
   !> A long list is split at its median. In a short one, a key's position is the number of keys that are at most
   !> as large: counting them vectorises, and has no branch to mispredict.
   pure recursive subroutine sort_distinct(n, keys, tags)
      integer, intent(in) :: n
      real(dp), intent(inout) :: keys(n)
      integer, intent(inout) :: tags(n)
      real(dp) :: old_keys(short_list)
      integer :: old_tags(short_list), i, rank, padded_length

      if (n > short_list) then
         call partition_at(n, keys, tags, n/2)
         call sort_distinct(n/2, keys, tags)
         call sort_distinct(n - n/2, keys(n/2 + 1:), tags(n/2 + 1:))
      else if (n > 1) then
         ! The padding is larger than any key, so it is never counted.
         padded_length = 4*((n + 3)/4)
         old_keys(padded_length - 3:padded_length) = huge(1.0_dp)
         old_keys(:n) = keys
         old_tags(:n) = tags
         do i = 1, n
            rank = count_within(padded_length, old_keys, old_keys(i))
            keys(rank) = old_keys(i)
            tags(rank) = old_tags(i)
         end do
      end if
   end subroutine sort_distinct

   !> Move the k-th smallest key to position k, with none larger before it and none smaller after.
   !> This is Hoare's selection algorithm (quickselect).
   pure subroutine partition_at(n, keys, tags, k)
      integer, intent(in) :: n, k
      real(dp), intent(inout) :: keys(n)
      integer, intent(inout) :: tags(n)
      ! These are the constants of Park and Miller's minimal standard generator.
      integer(i64), parameter :: multiplier = 48271, modulus = 2147483647
      real(dp) :: pivot, key
      integer :: low, high, left, right, tag
      integer(i64) :: random_state

      low = 1
      high = n
      random_state = 1
      do while (low < high)
         ! The pivot is pseudo-random, so that no natural order of the data is a slow case.
         random_state = mod(multiplier*random_state, modulus)
         pivot = keys(low + int(mod(random_state, int(high - low + 1, i64))))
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
