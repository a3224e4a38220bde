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

   integer, parameter :: most = 12
   real(dp), parameter :: origin(3, 1) = 0.0_dp, jitter = 1.0e-6_dp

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
      integer :: used, n, j, k, slot

      used = 0
      n = 0
      do k = 1, size(samples%earlier, 1)
         j = samples%earlier(k, i)
         if (j == 0 .or. n == most) exit
         j = merge(1, 0, labels(j) == labels(i) .or. labels(j) == other)
         used = used + shiftl(j, k - 1)
         n = n + j
      end do
      slot = 1 + int(iand(shiftr(used*2654435761_i64, 26), size(samples%memory, 2, i64) - 1))
      if (samples%memory(1, slot, i) /= used + 1) samples%memory(:, slot, i) = [used + 1.0_dp, density(samples, i, used)]
      term = samples%memory(2, slot, i)
   end function term

   pure real(dp) function density(samples, i, used) result(term)
      type(samples_t), intent(in) :: samples
      integer, intent(in) :: i, used
      real(dp) :: lags(most*(most + 1)/2, 3), rho(most*(most + 1)/2, size(samples%model%types)), sills(size(rho, 2))
      real(dp) :: a(most + 1, most + 1), white(most + 1)
      integer :: members(most + 1), n, j, k, s, f, pair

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
         if (any(abs(sills - samples%model%sills(f, f, :)) > 1.0e-9_dp)) then
            sills = samples%model%sills(f, f, :)
            call factorise(n, rho, sills, a)
         end if
         do k = 1, n
            white(k) = (samples%values(f, members(k)) - dot_product(a(k, :k - 1), white(:k - 1)))*a(k, k)
         end do
         term = term + log(a(n, n)) - 0.5_dp*white(n)**2
      end do
   end function density

   !> Cholesky's factor of the covariances of n points, with the inverse on its diagonal.
   pure subroutine factorise(n, rho, sills, a)
      integer, intent(in) :: n
      real(dp), intent(in), contiguous :: rho(:, :), sills(:)
      real(dp), intent(out) :: a(most + 1, most + 1)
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

   !> Offer each of the samples `moved` to the unit of an adjacent one, and let it go if the gain beats its hurdle.
   !> The gain is in the likelihood, and in the bonds with adjacent samples of the same unit. Both lists are stored
   !> by rows: `later` has the samples that have this one among their earlier. `terms` are kept current.
   subroutine move_samples(samples, later_starts, later, starts, adjacent, bonds, moved, partners, hurdles, terms, sizes, labels)
      type(samples_t), intent(in) :: samples
      integer, intent(in), contiguous :: later_starts(:), later(:), starts(:), adjacent(:), moved(:), partners(:)
      real(dp), intent(in), contiguous :: bonds(:), hurdles(:)
      real(dp), intent(inout), contiguous :: terms(:)
      integer, intent(inout), contiguous :: sizes(:), labels(:)
      real(dp), allocatable :: fresh(:)
      integer, allocatable :: changed(:)
      real(dp) :: gain
      integer :: t, i, j, k, n, old, new

      allocate (fresh(size(labels)), changed(size(labels)))
      do t = 1, size(moved)
         i = moved(t)
         old = labels(i)
         new = labels(partners(t))
         if (new == old .or. sizes(old) == 1) cycle
         associate (near => labels(adjacent(starts(i) + 1:starts(i + 1))), bond => bonds(starts(i) + 1:starts(i + 1)))
            gain = sum(bond, mask=near == new) - sum(bond, mask=near == old)
         end associate
         n = 1
         changed(1) = i
         do k = later_starts(i) + 1, later_starts(i + 1)
            j = later(k)
            if (labels(j) /= old .and. labels(j) /= new) cycle
            if (count(labels(samples%earlier(:findloc(samples%earlier(:, j), i, 1) - 1, j)) == labels(j)) >= most) cycle
            n = n + 1
            changed(n) = j
         end do
         labels(i) = new
         do k = 1, n
            fresh(k) = term(samples, labels, changed(k), 0)
         end do
         if (gain + sum(fresh(:n) - terms(changed(:n))) > hurdles(t)) then
            terms(changed(:n)) = fresh(:n)
            sizes([old, new]) = sizes([old, new]) + [-1, 1]
         else
            labels(i) = old
         end if
      end do
   end subroutine move_samples

   !> The root of d' G^-1 d from sample i to each later one, for their difference d and the variogram matrix G.
   pure subroutine distances_from(samples, i, distances)
      type(samples_t), intent(in) :: samples
      integer, intent(in) :: i
      real(dp), intent(out) :: distances(i + 1:size(samples%values, 2))
      integer, parameter :: run = 64
      real(dp) :: lags(run, 3), gamma(run, size(samples%model%types)), level(1), pivot(run), share(run)
      real(dp), allocatable :: g(:, :, :), d(:, :)
      integer :: p, first, n, s, u, v, w

      p = size(samples%values, 1)
      allocate (g(run, p, p), d(run, p))
      do first = i + 1, ubound(distances, 1), run
         n = min(run, ubound(distances, 1) - first + 1)
         do s = 1, size(gamma, 2)
            lags(:n, :) = transpose(samples%points(:, s, first:first + n - 1))
            call correlate(samples%model, s, n, lags(:, 1), lags(:, 2), lags(:, 3), 1, samples%points(:, s, i), gamma(:, s))
            call correlate(samples%model, s, 1, origin(1, :), origin(2, :), origin(3, :), 1, origin, level)
            gamma(:n, s) = level(1) - gamma(:n, s)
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
                  share(:n) = g(:n, w, v)*pivot(:n)
                  d(:n, w) = d(:n, w) - share(:n)*d(:n, v)
                  do u = w, p
                     g(:n, u, w) = g(:n, u, w) - share(:n)*g(:n, u, v)
                  end do
               end do
            end do
            total = sqrt(total)
         end associate
      end do
   end subroutine distances_from

end module clustering
