!> Running sums over pairs of values, from which every measure of spatial continuity follows.
module pair_sums
   use kinds, only: dp, nan
   implicit none(type, external)
   private
   public :: measures_t, pairs_t, add_pairs, queue_size

   !> Pairs are queued, and added this many at a time, so that each measure has a tight loop of its own.
   integer, parameter :: queue_size = 512
   !> A bin holds this many sums; add_pairs lists them.
   integer, parameter :: sums_per_bin = 8

   ! These are the terms that a measure can sum, for a tail value a and a head value b.
   integer, parameter :: squared = 1            !< (a - b)**2
   integer, parameter :: crossed = 2            !< the product of two variables' increments
   integer, parameter :: product = 3            !< a b
   integer, parameter :: relative = 4           !< (2 (a - b)/(a + b))**2
   integer, parameter :: positive_relative = 5  !< the same, only where a + b is positive
   integer, parameter :: logarithmic = 6        !< log(a/b)**2
   integer, parameter :: absolute = 7           !< |a - b|

   ! These say whether a pair's mirror image, with tail and head exchanged, counts too.
   integer, parameter :: no_mirror = 0
   integer, parameter :: mirror_follows = 1     !< only if the pair itself counts
   integer, parameter :: always_mirror = 2      !< even if the pair itself lacks a value

   !> A value or a sum no larger than this is too small to divide by.
   real(dp), parameter :: vanishing = 1.0e-20_dp

   type :: measures_t
      real(dp), pointer, contiguous :: values(:, :, :) => null()  !< tail or head variable, record, measure; NaN is missing
      integer, pointer, contiguous :: terms(:) => null()          !< the term of each measure
      logical :: two_ended                                        !< the means of a crossed term cover both ends
   end type measures_t

   !> Pairs that wait to be added: the records that give the tail and the head value.
   type :: pairs_t
      integer :: n = 0, mirror = no_mirror
      integer :: tail(queue_size), head(queue_size), bin(queue_size)
      real(dp) :: distance(queue_size)
   end type pairs_t

contains

   !> Add the waiting pairs to sums(:, bin, measure), in their order, and empty the queue.
   !> The sums are of 1, the distance, the term, a, b, a**2 and b**2. An eighth is unused, and fills the vector.
   subroutine add_pairs(measures, pairs, sums)
      type(measures_t), intent(in) :: measures
      type(pairs_t), intent(inout) :: pairs
      real(dp), intent(inout), contiguous :: sums(:, :, :)
      integer :: m

      do m = 1, size(measures%terms)
         if (measures%terms(m) == crossed) then
            call add_crossed(pairs, size(measures%values, 2), measures%values(:, :, m), measures%two_ended, &
                             size(sums, 2), sums(:, :, m))
         else
            call add_plain(pairs, size(measures%values, 2), measures%values(:, :, m), measures%terms(m), &
                           size(sums, 2), sums(:, :, m))
         end if
      end do
      pairs%n = 0
   end subroutine add_pairs

   !> Add the pairs of a cross semivariogram, which needs both variables at both ends.
   pure subroutine add_crossed(pairs, n, values, two_ended, bins, sums)
      type(pairs_t), intent(in) :: pairs
      integer, intent(in) :: n, bins
      real(dp), intent(in) :: values(2, n)
      logical, intent(in) :: two_ended
      real(dp), intent(inout) :: sums(sums_per_bin, bins)
      real(dp) :: tail(2), head(2), term, share
      integer :: p

      share = merge(0.5_dp, 0.0_dp, two_ended)
      do p = 1, pairs%n
         tail = values(:, pairs%tail(p))
         head = values(:, pairs%head(p))
         term = (tail(1) - head(1))*(tail(2) - head(2))
         if (term /= term) cycle  ! Only NaN differs from itself.
         call add_pair(sums(:, pairs%bin(p)), pairs%distance(p), term, &
                  tail(1) + share*(head(1) - tail(1)), head(2) + share*(tail(2) - head(2)))
      end do
   end subroutine add_crossed

   !> Add the pairs of a measure that takes one value from each end, and their mirror images if those count.
   pure subroutine add_plain(pairs, n, values, term_code, bins, sums)
      type(pairs_t), intent(in) :: pairs
      integer, intent(in) :: n, term_code, bins
      real(dp), intent(in) :: values(2, n)
      real(dp), intent(inout) :: sums(sums_per_bin, bins)
      real(dp) :: a, b, term
      integer :: p

      do p = 1, pairs%n
         a = values(1, pairs%tail(p))
         b = values(2, pairs%head(p))
         term = term_of(term_code, a, b)
         if (term == term) call add_pair(sums(:, pairs%bin(p)), pairs%distance(p), term, a, b)
         if (pairs%mirror == no_mirror) cycle
         if (pairs%mirror == mirror_follows .and. term /= term) cycle
         a = values(1, pairs%head(p))
         b = values(2, pairs%tail(p))
         term = term_of(term_code, a, b)
         if (term == term) call add_pair(sums(:, pairs%bin(p)), pairs%distance(p), term, a, b)
      end do
   end subroutine add_plain

   !> Add one pair to the sums of its bin.
   pure subroutine add_pair(sums, distance, term, a, b)
      real(dp), intent(inout) :: sums(sums_per_bin)
      real(dp), intent(in) :: distance, term, a, b
      sums = sums + [1.0_dp, distance, term, a, b, a*a, b*b, 0.0_dp]
   end subroutine add_pair

   !> A pair's term, or NaN if the pair does not count. The rare terms are kept apart, so that this is inlined.
   pure real(dp) function term_of(term_code, a, b) result(term)
      integer, intent(in) :: term_code
      real(dp), intent(in) :: a, b
      if (term_code == squared) then
         term = (a - b)**2
      else if (term_code == product) then
         term = a*b
      else
         term = rare_term(term_code, a, b)
      end if
   end function term_of

   !> The terms of the pairwise relative and logarithmic semivariograms, and of the madogram.
   pure real(dp) function rare_term(term_code, a, b) result(term)
      integer, intent(in) :: term_code
      real(dp), intent(in) :: a, b
      term = nan
      select case (term_code)
      case (relative, positive_relative)
         if (merge(abs(a + b), a + b, term_code == relative) > vanishing) term = (2.0_dp*(a - b)/(a + b))**2
      case (logarithmic)
         if (a > vanishing .and. b > vanishing) term = log(a/b)**2
      case default
         term = abs(a - b)
      end select
   end function rare_term

end module pair_sums
