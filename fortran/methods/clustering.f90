!> The likelihood of a division of samples into independent units, and the geostatistical distance.
!>
!> The likelihood is Vecchia's: the sum of a term for each sample, its log density given the nearest samples
!> of its own unit among a fixed list of earlier ones. The variables are independent factors.
module clustering
   use kinds, only: dp, i64
   use covariance, only: model_t, correlate
   implicit none(type, external)
   private
   public :: samples_t, term, move_samples, distances_from

   !> A term is conditioned on at most this many earlier samples.
   integer, parameter :: most_used = 12
   !> These are the two numbers in a slot of a sample's memory. A key of 0 marks an empty slot.
   integer, parameter :: stored_key = 1, stored_term = 2
   !> This is added to the variances, so that coincident samples do not make a matrix singular.
   real(dp), parameter :: jitter = 1.0e-6_dp
   real(dp), parameter :: origin(3, 1) = 0.0_dp

   type :: samples_t
      type(model_t) :: model
      real(dp), pointer, contiguous :: points(:, :, :) => null()  !< (axis, structure, sample), in that structure's frame
      real(dp), pointer, contiguous :: values(:, :) => null()     !< (factor, sample)
      integer, pointer, contiguous :: earlier(:, :) => null()     !< at most 30, nearest first, then zeros
      real(dp), pointer, contiguous :: memory(:, :, :) => null()  !< (key and term, a power of two, sample); 0 at first
   end type samples_t

contains

   !> The term of sample i, were its unit joined with the unit `other`.
   !> Most come up again and again, so each sample remembers some, by the bits of the earlier samples used.
   real(dp) function term(samples, labels, i, other)
      type(samples_t), intent(in) :: samples
      integer, intent(in), contiguous :: labels(:)
      integer, intent(in) :: i, other
      integer(i64), parameter :: hash_multiplier = 2654435761_i64  ! It is close to 2**32 over the golden ratio.
      integer :: used  ! Bit k - 1 is set if the k-th earlier sample is used.
      integer :: same_unit, n, j, k, slot

      used = 0
      n = 0
      do k = 1, size(samples%earlier, 1)
         j = samples%earlier(k, i)
         if (j == 0 .or. n == most_used) exit
         same_unit = merge(1, 0, labels(j) == labels(i) .or. labels(j) == other)
         used = used + shiftl(same_unit, k - 1)
         n = n + same_unit
      end do
      slot = 1 + int(iand(shiftr(used*hash_multiplier, 26), size(samples%memory, 2, i64) - 1))
      if (samples%memory(stored_key, slot, i) /= used + 1) then
         samples%memory(stored_key, slot, i) = used + 1
         samples%memory(stored_term, slot, i) = density(samples, i, used)
      end if
      term = samples%memory(stored_term, slot, i)
   end function term

   !> The log density, up to a constant, of sample i given the earlier samples whose bits are set in `used`.
   !>
   !> The model's last structure is constant within a unit: its sill is the variance of the unit's mean. That mean is
   !> estimated from the earlier samples, outside the matrix, so that factors which differ only in it share one.
   pure real(dp) function density(samples, i, used) result(term)
      type(samples_t), intent(in) :: samples
      integer, intent(in) :: i, used
      integer, parameter :: most_pairs = most_used*(most_used + 1)/2
      real(dp) :: lags(most_pairs, 3), rho(most_pairs, size(samples%model%types) - 1), sills(size(rho, 2))
      real(dp) :: a(most_used + 1, most_used + 1), residuals(most_used + 1), ones(most_used + 1)
      real(dp) :: between, mean_variance, mean, inflation
      integer :: members(most_used + 1), n, j, k, s, f, pair

      n = 1
      do k = 1, size(samples%earlier, 1)
         members(n) = samples%earlier(k, i)
         n = n + ibits(used, k - 1, 1)
      end do
      members(n) = i
      do s = 1, size(sills)
         pair = 0
         do k = 1, n
            do j = k + 1, n
               pair = pair + 1
               lags(pair, :) = samples%points(:, s, members(j)) - samples%points(:, s, members(k))
            end do
         end do
         call correlate(samples%model, s, pair, lags(:, 1), lags(:, 2), lags(:, 3), 1, origin, rho(:, s))
      end do
      term = 0.0_dp
      sills = -1.0_dp
      do f = 1, size(samples%values, 1)
         ! Consecutive factors with the same sills share a factorisation.
         if (any(abs(sills - samples%model%sills(f, f, :size(sills))) > 1.0e-9_dp)) then
            sills = samples%model%sills(f, f, :size(sills))
            call factorise(n, rho, sills, a)
            ones(:n) = 1.0_dp
            call whiten(n, a, ones)
         end if
         residuals(:n) = samples%values(f, members(:n))
         call whiten(n, a, residuals)
         between = samples%model%sills(f, f, size(sills) + 1)
         mean_variance = between/(1.0_dp + between*sum(ones(:n - 1)**2))
         mean = mean_variance*dot_product(ones(:n - 1), residuals(:n - 1))
         inflation = 1.0_dp + mean_variance*ones(n)**2
         term = term + 0.5_dp*(log(a(n, n)**2/inflation) - (residuals(n) - mean*ones(n))**2/inflation)
      end do
   end function density

   !> Multiply the first n values by the inverse of the Cholesky factor that `factorise` found.
   pure subroutine whiten(n, a, values)
      integer, intent(in) :: n
      real(dp), intent(in) :: a(most_used + 1, most_used + 1)
      real(dp), intent(inout) :: values(most_used + 1)
      integer :: k

      do k = 1, n
         values(k) = (values(k) - dot_product(a(k, :k - 1), values(:k - 1)))*a(k, k)
      end do
   end subroutine whiten

   !> Find the Cholesky factor of the covariances of n points, with reciprocals on its diagonal.
   !> rho(pair, structure) holds the correlations below the diagonal, column by column.
   pure subroutine factorise(n, rho, sills, a)
      integer, intent(in) :: n
      real(dp), intent(in), contiguous :: rho(:, :), sills(:)
      real(dp), intent(out) :: a(most_used + 1, most_used + 1)
      integer :: j, k, s, pair

      pair = 0
      do k = 1, n
         a(k, k) = sum(sills) + jitter
         a(k + 1:n, k) = 0.0_dp
         do s = 1, size(sills)
            a(k + 1:n, k) = a(k + 1:n, k) + sills(s)*rho(pair + 1:pair + n - k, s)
         end do
         pair = pair + n - k
         do j = 1, k - 1
            a(k:n, k) = a(k:n, k) - a(k, j)*a(k:n, j)
         end do
         a(k, k) = 1.0_dp/sqrt(max(a(k, k), jitter))
         a(k + 1:n, k) = a(k + 1:n, k)*a(k, k)
      end do
   end subroutine factorise

   !> Offer each of the samples `moved` to its partner's unit, and move it if the gain exceeds its hurdle.
   !>
   !> The gain is in the log likelihood, and in the Potts strengths of the edges to adjacent samples of the same unit.
   !> The legend of unit_moves, in clustering_api, describes the arguments.
   subroutine move_samples(samples, later_starts, later, starts, adjacent, strengths, moved, partners, hurdles, &
                           terms, sizes, labels)
      type(samples_t), intent(in) :: samples
      integer, intent(in), contiguous :: later_starts(:), later(:), starts(:), adjacent(:), moved(:), partners(:)
      real(dp), intent(in), contiguous :: strengths(:), hurdles(:)
      real(dp), intent(inout), contiguous :: terms(:)
      integer, intent(inout), contiguous :: sizes(:), labels(:)
      real(dp), allocatable :: fresh(:)
      integer, allocatable :: changed(:)
      real(dp) :: gain
      integer :: t, i, j, k, n, old, new, position

      allocate (fresh(size(labels)), changed(size(labels)))
      do t = 1, size(moved)
         i = moved(t)
         old = labels(i)
         new = labels(partners(t))
         if (new == old .or. sizes(old) == 1) cycle
         associate (near => labels(adjacent(starts(i) + 1:starts(i + 1))), strength => strengths(starts(i) + 1:starts(i + 1)))
            gain = sum(strength, mask=near == new) - sum(strength, mask=near == old)
         end associate
         n = 1
         changed(1) = i
         do k = later_starts(i) + 1, later_starts(i + 1)
            j = later(k)
            if (labels(j) /= old .and. labels(j) /= new) cycle
            ! Sample j never gets as far as i in its list if it has enough of its own unit before that.
            position = findloc(samples%earlier(:, j), i, 1)
            if (count(labels(samples%earlier(:position - 1, j)) == labels(j)) >= most_used) cycle
            n = n + 1
            changed(n) = j
         end do
         labels(i) = new
         do k = 1, n
            fresh(k) = term(samples, labels, changed(k), 0)
         end do
         if (gain + sum(fresh(:n) - terms(changed(:n))) > hurdles(t)) then
            terms(changed(:n)) = fresh(:n)
            sizes(old) = sizes(old) - 1
            sizes(new) = sizes(new) + 1
         else
            labels(i) = old
         end if
      end do
   end subroutine move_samples

   !> Find the distance from sample i to each later one: the root of d' G^-1 d, where d is the difference of their
   !> values and G is the variogram matrix at their separation.
   !>
   !> A run of samples is eliminated at once, with the samples as the inner loop. Runs start at i + 1 whatever the
   !> threads, so a pair is always at the same position in its run.
   pure subroutine distances_from(samples, i, distances)
      type(samples_t), intent(in) :: samples
      integer, intent(in) :: i
      real(dp), intent(out) :: distances(i + 1:size(samples%values, 2))
      integer, parameter :: run = 64
      real(dp) :: lags(run, 3), gamma(run, size(samples%model%types)), at_zero(1), pivot(run), multiplier(run)
      real(dp), allocatable :: g(:, :, :), d(:, :)
      integer :: p, first, n, s, u, v, w

      p = size(samples%values, 1)
      allocate (g(run, p, p), d(run, p))
      do first = i + 1, ubound(distances, 1), run
         n = min(run, ubound(distances, 1) - first + 1)
         do s = 1, size(gamma, 2)
            lags(:n, :) = transpose(samples%points(:, s, first:first + n - 1))
            call correlate(samples%model, s, n, lags(:, 1), lags(:, 2), lags(:, 3), 1, samples%points(:, s, i), gamma(:, s))
            call correlate(samples%model, s, 1, origin(1, :), origin(2, :), origin(3, :), 1, origin, at_zero)
            gamma(:n, s) = at_zero(1) - gamma(:n, s)
         end do
         do v = 1, p
            d(:n, v) = samples%values(v, first:first + n - 1) - samples%values(v, i)
            do u = v, p
               g(:n, u, v) = 0.0_dp
               do s = 1, size(gamma, 2)
                  g(:n, u, v) = g(:n, u, v) + samples%model%sills(u, v, s)*gamma(:n, s)
               end do
            end do
         end do
         associate (total => distances(first:first + n - 1))
            total = 0.0_dp
            do v = 1, p
               pivot(:n) = 1.0_dp/max(g(:n, v, v), jitter**2)
               total = total + d(:n, v)**2*pivot(:n)
               do w = v + 1, p
                  multiplier(:n) = g(:n, w, v)*pivot(:n)
                  d(:n, w) = d(:n, w) - multiplier(:n)*d(:n, v)
                  do u = w, p
                     g(:n, u, w) = g(:n, u, w) - multiplier(:n)*g(:n, u, v)
                  end do
               end do
            end do
            total = sqrt(total)
         end associate
      end do
   end subroutine distances_from

end module clustering
