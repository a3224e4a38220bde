!> The joint density of units and values in a mixture of Gaussian fields, as a product with two terms for each sample.
!>
!> Each sample has a fixed list of the nearest that precede it in some order. Its unit follows a Potts law given
!> theirs, and its values are kriged from the nearest of them in its own unit (Vecchia 1988). Both terms are proper
!> conditional densities, so the product has no unknown constant, and a change of unit alters only a few terms.
module mixture_density
   use kinds, only: dp, i8
   implicit none(type, external)
   private
   public :: samples_t, unit_t, most_variables, most_units, most_regressors
   public :: unit_term, value_term, innovation, misfit, factorise, forward, backward

   !> These limits let the work arrays have fixed sizes.
   integer, parameter :: most_variables = 32, most_units = 32, most_regressors = 9
   !> A sample is kriged from at most this many earlier ones.
   integer, parameter :: most_picked = 6

   !> What all chains share. The legend of mixture_steps, in mixture_api, says more of each array.
   type :: samples_t
      real(dp), pointer, contiguous :: points(:, :) => null()  !< in a frame that makes the fields isotropic
      real(dp), pointer, contiguous :: values(:, :) => null()  !< (variable, sample); NaN is missing
      real(dp), pointer, contiguous :: design(:, :) => null()  !< (regressor, sample): 1, and then the covariates
      integer, pointer, contiguous :: earlier(:, :) => null()  !< nearest first; 0 fills the list
      real(dp), pointer, contiguous :: votes(:, :) => null()   !< the weights of the first few of those on the unit
      integer, pointer, contiguous :: later_starts(:) => null()
      integer, pointer, contiguous :: later(:, :) => null()    !< a sample that lists this one, and at which position
      integer, pointer, contiguous :: adjacent_starts(:) => null(), adjacent(:) => null()
      real(dp), pointer, contiguous :: scatter(:) => null()    !< the diagonal of the covariances' prior scale
      real(dp) :: usual_range = 1.0_dp
      real(dp) :: size_weight = 0.0_dp, variance_weight = 0.0_dp  !< see mixture_contrast
   end type samples_t

   !> The parameters of one unit's Gaussian field.
   type :: unit_t
      real(dp) :: range, nugget  !< the practical range, and the nugget's share of the sill
      real(dp), allocatable :: coefficients(:, :)  !< (variable, regressor): the field's mean is their product with the design
      real(dp), allocatable :: covariance(:, :)
      real(dp), allocatable :: factor(:, :)  !< the covariance's lower Cholesky factor
      real(dp) :: log_root       !< the logarithm of that factor's determinant
   end type unit_t

contains

   !> The log probability of a sample's unit, given those of the earlier samples.
   pure real(dp) function unit_term(samples, labels, units, potts_strength, i) result(term)
      type(samples_t), intent(in) :: samples
      integer(i8), intent(in), contiguous :: labels(:)
      integer, intent(in) :: units, i
      real(dp), intent(in) :: potts_strength
      real(dp) :: support(most_units), total
      integer :: j, k

      support(:units) = 0.0_dp
      do j = 1, size(samples%votes, 1)
         if (samples%earlier(j, i) == 0) exit
         k = labels(samples%earlier(j, i))
         support(k) = support(k) + samples%votes(j, i)
      end do
      total = 0.0_dp
      do k = 1, units
         if (support(k) > 0.0_dp) then
            total = total + exp(potts_strength*support(k))
         else
            total = total + 1.0_dp
         end if
      end do
      term = potts_strength*support(labels(i)) - log(total)
   end function unit_term

   !> The log density of a sample's values, given the earlier ones of its unit.
   real(dp) function value_term(samples, labels, units, i, reach)
      type(samples_t), intent(in) :: samples
      integer(i8), intent(in), contiguous :: labels(:)
      type(unit_t), intent(in) :: units(:)
      integer, intent(in) :: i
      integer, intent(out) :: reach
      real(dp) :: offset(most_variables), slope(most_variables*most_regressors), log_scale, half_square, log_divisor

      associate (unit => units(labels(i)))
         call innovation(samples, labels, unit%range, unit%nugget, i, offset, slope, log_scale, reach)
         call misfit(unit, samples%values(:, i), offset, slope, half_square, log_divisor)
      end associate
      value_term = -half_square - log_divisor - log_scale
   end function value_term

   !> Krige each variable of sample i from the nearest earlier samples of its unit that have it.
   !>
   !> The kriging errors, for a unit sill and divided by their standard deviations, are `offset` less the sum of
   !> `slope*coefficients` over the regressors.
   !> `log_scale` sums the logarithms of those standard deviations. The list beyond `reach` had no part in them.
   pure subroutine innovation(samples, labels, range, nugget, i, offset, slope, log_scale, reach)
      type(samples_t), intent(in) :: samples
      integer(i8), intent(in), contiguous :: labels(:)
      real(dp), intent(in) :: range, nugget
      integer, intent(in) :: i
      real(dp), intent(out) :: offset(size(samples%values, 1)), slope(size(samples%values, 1), size(samples%design, 1))
      real(dp), intent(out) :: log_scale
      integer, intent(out) :: reach
      real(dp) :: weights(most_picked), variance, inverse, logarithm, error
      integer :: picked(most_picked), solved(most_picked), m, m_solved, v, j, c, other

      log_scale = 0.0_dp
      reach = 0
      m_solved = -1
      do v = 1, size(samples%values, 1)
         offset(v) = 0.0_dp
         if (samples%values(v, i) /= samples%values(v, i)) then  ! Only NaN differs from itself.
            slope(v, :) = 0.0_dp
            cycle
         end if
         m = 0
         picked = i
         do j = 1, size(samples%earlier, 1)
            other = samples%earlier(j, i)
            if (other == 0) exit
            if (labels(other) /= labels(i)) cycle
            if (samples%values(v, other) /= samples%values(v, other)) cycle
            m = m + 1
            picked(m) = other
            if (m == most_picked) exit
         end do
         reach = max(reach, j)
         ! A variable with the same neighbours as the one before it reuses the weights.
         if (m_solved >= 0) then
            if (any(picked /= solved)) m_solved = -1
         end if
         if (m_solved < 0) then
            call krige(samples%points, picked, m, i, range, nugget, weights, variance)
            inverse = 1.0_dp/sqrt(variance)
            logarithm = 0.5_dp*log(variance)
            solved = picked
            m_solved = m
         end if
         error = samples%values(v, i)
         do j = 1, m
            error = error - weights(j)*samples%values(v, picked(j))
         end do
         offset(v) = error*inverse
         slope(v, 1) = (1.0_dp - sum(weights))*inverse
         do c = 2, size(samples%design, 1)
            error = samples%design(c, i)
            do j = 1, m
               error = error - weights(j)*samples%design(c, picked(j))
            end do
            slope(v, c) = error*inverse
         end do
         log_scale = log_scale + logarithm
      end do
   end subroutine innovation

   !> Solve the simple kriging of sample i from the first m picked, for an exponential structure with a nugget.
   !> The system is padded to a fixed size, so that its loops unroll.
   pure subroutine krige(points, picked, m, i, range, nugget, weights, variance)
      real(dp), intent(in), contiguous :: points(:, :)
      real(dp), intent(in) :: range, nugget
      integer, intent(in) :: picked(most_picked), m, i
      real(dp), intent(out) :: weights(most_picked), variance
      integer, parameter :: last = most_picked + 1
      real(dp) :: xyz(3, last), a(last, last), ratio(last, last), decay, inverse
      integer :: r, c, k

      do r = 1, most_picked
         xyz(:, r) = points(1:3, picked(r))
      end do
      xyz(:, last) = points(1:3, i)
      decay = -3.0_dp/range
      do c = 1, last
         a(c, c) = 1.0_dp
         do r = c + 1, last
            a(r, c) = 0.0_dp
            if (c > m .or. (r > m .and. r < last)) cycle
            a(r, c) = (1.0_dp - nugget)*exp(decay*sqrt(sum((xyz(:, r) - xyz(:, c))**2)))
         end do
      end do
      !GCC$ unroll 8
      do k = 1, most_picked
         inverse = 1.0_dp/a(k, k)
         !GCC$ unroll 8
         do c = k + 1, last
            ratio(c, k) = a(c, k)*inverse
            !GCC$ unroll 8
            do r = c, last
               a(r, c) = a(r, c) - a(r, k)*ratio(c, k)
            end do
         end do
      end do
      variance = a(last, last)
      !GCC$ unroll 8
      do k = most_picked, 1, -1
         weights(k) = ratio(last, k)
         !GCC$ unroll 8
         do r = k + 1, most_picked
            weights(k) = weights(k) - ratio(r, k)*weights(r)
         end do
      end do
   end subroutine krige

   !> Measure the kriging errors of the variables that are present: find half their squared Mahalanobis length, and
   !> the logarithm of the normal density's divisor.
   pure subroutine misfit(unit, values, offset, slope, half_square, log_divisor)
      type(unit_t), intent(in) :: unit
      real(dp), intent(in), contiguous :: values(:)
      real(dp), intent(in) :: offset(size(values)), slope(size(values), size(unit%coefficients, 2))
      real(dp), intent(out) :: half_square, log_divisor
      real(dp), parameter :: log_root_two_pi = 0.9189385332046727_dp
      real(dp) :: errors(most_variables), factor(most_variables**2)
      integer :: p, known, c

      p = size(values)
      known = count(values == values)
      errors(:p) = offset - slope(:, 1)*unit%coefficients(:, 1)
      do c = 2, size(slope, 2)
         errors(:p) = errors(:p) - slope(:, c)*unit%coefficients(:, c)
      end do
      if (known == p) then
         call forward(p, unit%factor, errors)
         log_divisor = unit%log_root
      else
         call factorise(p, unit%covariance, factor, log_divisor, values)
         call forward(p, factor, errors)
      end if
      half_square = 0.5_dp*sum(errors(:p)**2)
      log_divisor = log_divisor + known*log_root_two_pi
   end subroutine misfit

   !> Find the lower Cholesky factor, and the logarithm of its determinant.
   !> Variables for which `values` has NaN get rows of the identity.
   pure subroutine factorise(p, matrix, factor, log_root, values)
      integer, intent(in) :: p
      real(dp), intent(in) :: matrix(p, p)
      real(dp), intent(out) :: factor(p, p), log_root
      real(dp), intent(in), optional :: values(p)
      integer :: c, k

      factor = matrix
      if (present(values)) then
         do c = 1, p
            if (values(c) == values(c)) cycle
            factor(c, :) = 0.0_dp
            factor(:, c) = 0.0_dp
            factor(c, c) = 1.0_dp
         end do
      end if
      log_root = 0.0_dp
      do c = 1, p
         factor(:c - 1, c) = 0.0_dp
         do k = 1, c - 1
            factor(c:, c) = factor(c:, c) - factor(c:, k)*factor(c, k)
         end do
         factor(c, c) = max(factor(c, c), 1e-14_dp*matrix(c, c))
         factor(c:, c) = factor(c:, c)/sqrt(factor(c, c))
         log_root = log_root + log(factor(c, c))
      end do
   end subroutine factorise

   !> Solve L y = x for a lower triangular L, and put y in x.
   pure subroutine forward(p, factor, x)
      integer, intent(in) :: p
      real(dp), intent(in) :: factor(p, p)
      real(dp), intent(inout) :: x(p)
      integer :: c
      do c = 1, p
         x(c) = (x(c) - sum(factor(c, :c - 1)*x(:c - 1)))/factor(c, c)
      end do
   end subroutine forward

   !> Solve L' y = x for a lower triangular L, and put y in x.
   pure subroutine backward(p, factor, x)
      integer, intent(in) :: p
      real(dp), intent(in) :: factor(p, p)
      real(dp), intent(inout) :: x(p)
      integer :: c
      do c = p, 1, -1
         x(c) = (x(c) - sum(factor(c + 1:, c)*x(c + 1:)))/factor(c, c)
      end do
   end subroutine backward

end module mixture_density
