!> Running sums over pairs of values, from which every measure of spatial continuity follows.
module pair_sums
   use kinds, only: dp, nan
   implicit none(type, external)
   private
   public :: measures_t, pairs_t, add_pairs, room

   integer, parameter :: room = 512
   !> The term that a measure sums.
   integer, parameter :: squared = 1, crossed = 2, product = 3, relative = 4, positive_relative = 5, &
                         logarithmic = 6, absolute = 7
   !> Whether a pair is also taken the other way round.
   integer, parameter :: one_way = 0, mirror_follows = 1, both_ways = 2
   real(dp), parameter :: vanishing = 1.0e-20_dp

   type :: measures_t
      real(dp), pointer, contiguous :: values(:, :, :) => null()  !< tail or head variable, record, measure; NaN is missing
      integer, pointer, contiguous :: terms(:) => null()
      logical :: two_ended                                        !< the means of a crossed term cover both ends
   end type measures_t

   !> Pairs that wait to be added: the records that give the tail and the head value.
   type :: pairs_t
      integer :: n = 0, mirror = one_way
      integer :: tail(room), head(room), bin(room)
      real(dp) :: distance(room)
   end type pairs_t

contains

   !> Add the waiting pairs to sums(:, bin, measure): count, distance, term, a, b, a**2, b**2 and a spare.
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

   pure subroutine add_crossed(pairs, n, values, two_ended, bins, sums)
      type(pairs_t), intent(in) :: pairs
      integer, intent(in) :: n, bins
      real(dp), intent(in) :: values(2, n)
      logical, intent(in) :: two_ended
      real(dp), intent(inout) :: sums(8, bins)
      real(dp) :: tail(2), head(2), term, share
      integer :: p

      share = merge(0.5_dp, 0.0_dp, two_ended)
      do p = 1, pairs%n
         tail = values(:, pairs%tail(p))
         head = values(:, pairs%head(p))
         term = (tail(1) - head(1))*(tail(2) - head(2))
         if (term /= term) cycle
         call add(sums(:, pairs%bin(p)), pairs%distance(p), term, &
                  tail(1) + share*(head(1) - tail(1)), head(2) + share*(tail(2) - head(2)))
      end do
   end subroutine add_crossed

   pure subroutine add_plain(pairs, n, values, which, bins, sums)
      type(pairs_t), intent(in) :: pairs
      integer, intent(in) :: n, which, bins
      real(dp), intent(in) :: values(2, n)
      real(dp), intent(inout) :: sums(8, bins)
      real(dp) :: a, b, term
      integer :: p

      do p = 1, pairs%n
         a = values(1, pairs%tail(p))
         b = values(2, pairs%head(p))
         term = term_of(which, a, b)
         if (term == term) call add(sums(:, pairs%bin(p)), pairs%distance(p), term, a, b)
         if (pairs%mirror == one_way .or. (pairs%mirror == mirror_follows .and. term /= term)) cycle
         a = values(1, pairs%head(p))
         b = values(2, pairs%tail(p))
         term = term_of(which, a, b)
         if (term == term) call add(sums(:, pairs%bin(p)), pairs%distance(p), term, a, b)
      end do
   end subroutine add_plain

   pure subroutine add(sums, distance, term, a, b)
      real(dp), intent(inout) :: sums(8)
      real(dp), intent(in) :: distance, term, a, b
      sums = sums + [1.0_dp, distance, term, a, b, a*a, b*b, 0.0_dp]
   end subroutine add

   !> NaN for a pair that does not count.
   pure real(dp) function term_of(which, a, b) result(term)
      integer, intent(in) :: which
      real(dp), intent(in) :: a, b
      if (which == squared) then
         term = (a - b)**2
      else if (which == product) then
         term = a*b
      else
         term = rare_term(which, a, b)
      end if
   end function term_of

   pure real(dp) function rare_term(which, a, b) result(term)
      integer, intent(in) :: which
      real(dp), intent(in) :: a, b
      term = nan
      select case (which)
      case (relative, positive_relative)
         if (merge(abs(a + b), a + b, which == relative) > vanishing) term = (2.0_dp*(a - b)/(a + b))**2
      case (logarithmic)
         if (a > vanishing .and. b > vanishing) term = log(a/b)**2
      case default
         term = abs(a - b)
      end select
   end function rare_term

end module pair_sums
