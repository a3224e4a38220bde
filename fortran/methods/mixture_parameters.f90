!> The state of a chain over a mixture of Gaussian fields, and draws of its parameters given the samples' units.
!>
!> The priors, for standardised values and covariates: the means' coefficients are normal; covariances are inverse
!> Wishart with two more degrees of freedom than variables; the range's logarithm and the nugget's logit are normal;
!> the Potts strength is uniform.
module mixture_parameters
   use kinds, only: dp, i8, i64
   use mixture_contrast, only: totals_t, totals_of
   use mixture_density, only: samples_t, unit_t, unit_term, value_term, innovation, misfit, factorise, forward, backward
   use random, only: uniform, normal_below
   implicit none(type, external)
   private
   public :: chain_t, unpacked, refresh, draw_fields, draw_potts_strength

   !> These are the standard deviations of the normal priors.
   real(dp), parameter :: mean_std = 3.0_dp, log_range_std = 0.8_dp, logit_std = 1.5_dp
   !> This is the prior mean of the nugget's logit.
   real(dp), parameter :: usual_logit = -2.0_dp
   !> A logit beyond this is refused, which keeps the kriging systems well conditioned.
   real(dp), parameter :: widest_logit = 14.0_dp
   real(dp), parameter :: most_potts_strength = 20.0_dp
   !> These are the rows of a unit's parameters. The covariance follows the coefficients.
   integer, parameter :: range_row = 1, nugget_row = 2, first_coefficient_row = 4
   !> A Metropolis step compares these two sets of parameters.
   integer, parameter :: current = 1, proposed = 2

   type :: chain_t
      integer(i64) :: state(4)                  !< of the random generator
      integer(i8), allocatable :: labels(:)     !< each sample's unit, from 1
      type(unit_t), allocatable :: units(:)
      real(dp) :: potts_strength
      type(totals_t) :: totals
      real(dp), allocatable :: unit_terms(:)    !< the log probability of each sample's unit
      real(dp), allocatable :: value_terms(:)   !< the log density of each sample's values
      integer, allocatable :: reach(:)          !< how far down its list of earlier samples each value term looked
   end type chain_t

contains

   !> A unit from its column of parameters, which the legend of mixture_steps, in mixture_api, describes.
   function unpacked(samples, parameters) result(unit)
      type(samples_t), intent(in) :: samples
      real(dp), intent(in) :: parameters(:)
      type(unit_t) :: unit
      integer :: p, regressors, first_covariance_row

      p = size(samples%values, 1)
      regressors = size(samples%design, 1)
      first_covariance_row = first_coefficient_row + p*regressors
      allocate (unit%coefficients(p, regressors), unit%covariance(p, p), unit%factor(p, p))
      unit%range = parameters(range_row)
      unit%nugget = parameters(nugget_row)
      unit%coefficients = reshape(parameters(first_coefficient_row:first_covariance_row - 1), [p, regressors])
      unit%covariance = reshape(parameters(first_covariance_row:), [p, p])
      call factorise(p, unit%covariance, unit%factor, unit%log_root)
   end function unpacked

   !> Work out everything that follows from the labels and the parameters.
   subroutine refresh(samples, chain)
      type(samples_t), intent(in) :: samples
      type(chain_t), intent(inout) :: chain
      integer :: i, reach

      chain%totals = totals_of(samples, chain%labels, size(chain%units))
      do i = 1, size(chain%labels)
         chain%unit_terms(i) = unit_term(samples, chain%labels, size(chain%units), chain%potts_strength, i)
         chain%value_terms(i) = value_term(samples, chain%labels, chain%units, i, reach)
         chain%reach(i) = reach
      end do
   end subroutine refresh

   !> Take a Metropolis step for the Potts strength.
   subroutine draw_potts_strength(samples, chain, least_strength)
      type(samples_t), intent(in) :: samples
      type(chain_t), intent(inout) :: chain
      real(dp), intent(in) :: least_strength
      real(dp), allocatable :: terms(:)
      real(dp) :: potts_strength
      integer :: i

      potts_strength = chain%potts_strength + 5.0_dp*step_size(chain%state, size(chain%labels))*normal(chain%state)
      if (potts_strength < least_strength .or. potts_strength > most_potts_strength) return
      allocate (terms(size(chain%labels)))
      do i = 1, size(terms)
         terms(i) = unit_term(samples, chain%labels, size(chain%units), potts_strength, i)
      end do
      if (log(uniform(chain%state)) < sum(terms - chain%unit_terms)) then
         chain%potts_strength = potts_strength
         chain%unit_terms = terms
      end if
   end subroutine draw_potts_strength

   !> Draw the parameters of every unit's field.
   subroutine draw_fields(samples, chain)
      type(samples_t), intent(in) :: samples
      type(chain_t), intent(inout) :: chain
      integer :: k, i
      do k = 1, size(chain%units)
         call draw_field(samples, chain%labels, pack([(i, i=1, size(chain%labels))], chain%labels == k), chain%state, &
                         chain%units(k), chain%value_terms)
      end do
   end subroutine draw_fields

   !> Take a Metropolis step for one unit's range and nugget, and then make Gibbs draws of its mean and covariance.
   !> The value terms of its members are brought up to date.
   subroutine draw_field(samples, labels, members, state, unit, terms)
      type(samples_t), intent(in) :: samples
      integer(i8), intent(in), contiguous :: labels(:)
      integer, intent(in) :: members(:)
      integer(i64), intent(inout) :: state(4)
      type(unit_t), intent(inout) :: unit
      real(dp), intent(inout) :: terms(:)
      real(dp), allocatable :: offsets(:, :, :), slopes(:, :, :, :), log_scales(:, :), errors(:, :)
      real(dp) :: range(2), logit(2), nugget(2), squares(2), prior_penalties(2)
      real(dp) :: half_square, log_divisor, step, growth, spread, gain
      real(dp) :: precision(size(unit%factor, 1), size(unit%factor, 1))
      integer :: p, n, j, t, v, known, reach

      p = size(unit%factor, 1)
      n = size(members)
      allocate (offsets(p, n, 2), slopes(p, size(samples%design, 1), n, 2), log_scales(n, 2))
      step = step_size(state, n)
      range = unit%range
      range(proposed) = range(proposed)*exp(step*normal(state))
      logit = log(unit%nugget/(1.0_dp - unit%nugget))
      logit(proposed) = logit(proposed) + 2.0_dp*step*normal(state)
      if (abs(logit(proposed)) > widest_logit) logit(proposed) = logit(current)
      nugget = [unit%nugget, 1.0_dp/(1.0_dp + exp(-logit(proposed)))]
      squares = 0.0_dp
      known = 0
      do j = 1, n
         associate (i => members(j))
            known = known + count(samples%values(:, i) == samples%values(:, i))
            do t = current, proposed
               call innovation(samples, labels, range(t), nugget(t), i, offsets(:, j, t), slopes(:, :, j, t), &
                               log_scales(j, t), reach)
               call misfit(unit, samples%values(:, i), offsets(:, j, t), slopes(:, :, j, t), half_square, log_divisor)
               squares(t) = squares(t) + half_square
            end do
         end associate
      end do

      ! The data fix the kriging variances far better than the sill, so the sill moves to keep their geometric mean.
      growth = exp(2.0_dp*sum(log_scales(:, current) - log_scales(:, proposed))/max(known, 1))
      precision = inverse_of(unit%factor)
      spread = 0.5_dp*sum([(samples%scatter(v)*precision(v, v), v=1, p)])
      prior_penalties = (log(range/samples%usual_range)/log_range_std)**2 + ((logit - usual_logit)/logit_std)**2
      gain = squares(current) + spread - (squares(proposed) + spread)/growth - 0.5_dp*p*(p + 2)*log(growth) &
             + 0.5_dp*(prior_penalties(current) - prior_penalties(proposed))
      t = merge(proposed, current, log(uniform(state)) < gain)
      if (t == proposed) then
         unit%range = range(proposed)
         unit%nugget = nugget(proposed)
         unit%covariance = growth*unit%covariance
         unit%factor = sqrt(growth)*unit%factor
      end if

      ! The Gibbs draws use the kriging errors of whichever set, t, was accepted.
      errors = offsets(:, :, t)
      do j = 1, n
         call impute(state, unit, samples%values(:, members(j)), slopes(:, :, j, t), errors(:, j))
      end do
      call draw_coefficients(state, unit, errors, slopes(:, :, :, t))
      do j = 1, n
         errors(:, j) = errors(:, j) - sum(slopes(:, :, j, t)*unit%coefficients, dim=2)
      end do
      call draw_covariance(state, unit, errors, samples%scatter)
      do j = 1, n
         call misfit(unit, samples%values(:, members(j)), offsets(:, j, t), slopes(:, :, j, t), half_square, log_divisor)
         terms(members(j)) = -half_square - log_divisor - log_scales(j, t)
      end do
   end subroutine draw_field

   !> Draw the errors of missing variables given the others, by kriging the residuals of an unconditional draw.
   subroutine impute(state, unit, values, slope, offset)
      integer(i64), intent(inout) :: state(4)
      type(unit_t), intent(in) :: unit
      real(dp), intent(in) :: values(:), slope(:, :)
      real(dp), intent(inout) :: offset(:)
      real(dp), allocatable :: free(:), residuals(:), factor(:, :)
      real(dp) :: log_root

      if (all(values == values)) return
      free = matmul(unit%factor, normals(state, size(values)))
      residuals = merge(offset - sum(slope*unit%coefficients, dim=2) - free, 0.0_dp, values == values)
      allocate (factor, mold=unit%factor)
      call factorise(size(values), unit%covariance, factor, log_root, values)
      call forward(size(values), factor, residuals)
      call backward(size(values), factor, residuals)
      offset = merge(offset, free + matmul(unit%covariance, residuals), values == values)
   end subroutine impute

   !> Draw the coefficients of a unit's mean, all together, from their normal posterior.
   subroutine draw_coefficients(state, unit, offsets, slopes)
      integer(i64), intent(inout) :: state(4)
      type(unit_t), intent(inout) :: unit
      real(dp), intent(in) :: offsets(:, :), slopes(:, :, :)
      real(dp) :: precision(size(offsets, 1), size(offsets, 1)), drawn(size(unit%coefficients)), log_root
      real(dp), allocatable :: information(:, :), factor(:, :)
      integer :: p, total, c, d, row, column

      p = size(offsets, 1)
      total = size(drawn)
      allocate (information(total, total), factor(total, total))
      precision = inverse_of(unit%factor)
      do c = 1, size(slopes, 2)
         row = p*(c - 1)
         do d = 1, size(slopes, 2)
            column = p*(d - 1)
            information(row + 1:row + p, column + 1:column + p) = precision*products(slopes(:, c, :), slopes(:, d, :))
         end do
         drawn(row + 1:row + p) = sum(precision*products(slopes(:, c, :), offsets), dim=2)
      end do
      do row = 1, total
         information(row, row) = information(row, row) + mean_std**(-2)
      end do
      call factorise(total, information, factor, log_root)
      call forward(total, factor, drawn)
      drawn = drawn + normals(state, total)
      call backward(total, factor, drawn)
      unit%coefficients = reshape(drawn, shape(unit%coefficients))
   end subroutine draw_coefficients

   !> Draw a unit's covariance from its inverse Wishart posterior, by Bartlett's decomposition.
   subroutine draw_covariance(state, unit, errors, scatter)
      integer(i64), intent(inout) :: state(4)
      type(unit_t), intent(inout) :: unit
      real(dp), intent(in) :: errors(:, :), scatter(:)
      real(dp), dimension(size(scatter), size(scatter)) :: total, root, bartlett
      integer :: p, v

      p = size(scatter)
      total = products(errors, errors)
      bartlett = 0.0_dp
      do v = 1, p
         total(v, v) = total(v, v) + scatter(v)
         bartlett(v, v) = sqrt(chi_squared(state, size(errors, 2) + p + 3 - v))
         bartlett(v + 1:, v) = normals(state, p - v)
      end do
      call factorise(p, total, root, unit%log_root)
      unit%covariance = matmul(root, matmul(inverse_of(bartlett), transpose(root)))
      call factorise(p, unit%covariance, unit%factor, unit%log_root)
   end subroutine draw_covariance

   !> The product of a and the transpose of b.
   pure function products(a, b) result(total)
      real(dp), intent(in) :: a(:, :), b(:, :)
      real(dp) :: total(size(a, 1), size(b, 1))
      integer :: j, v
      total = 0.0_dp
      do j = 1, size(a, 2)
         do v = 1, size(b, 1)
            total(:, v) = total(:, v) + a(:, j)*b(v, j)
         end do
      end do
   end function products

   !> The inverse of the matrix that has this Cholesky factor.
   pure function inverse_of(factor) result(inverse)
      real(dp), intent(in) :: factor(:, :)
      real(dp) :: inverse(size(factor, 1), size(factor, 1))
      integer :: v
      inverse = 0.0_dp
      do v = 1, size(factor, 1)
         inverse(v, v) = 1.0_dp
         call forward(size(factor, 1), factor, inverse(:, v))
         call backward(size(factor, 1), factor, inverse(:, v))
      end do
   end function inverse_of

   !> A random step size between the posterior's width for n samples and the prior's, so that none needs tuning.
   real(dp) function step_size(state, n)
      integer(i64), intent(inout) :: state(4)
      integer, intent(in) :: n
      step_size = (1.0_dp + n/16.0_dp)**(-0.5_dp*uniform(state))
   end function step_size

   !> A standard normal number.
   real(dp) function normal(state)
      integer(i64), intent(inout) :: state(4)
      normal = normal_below(state, huge(1.0_dp))
   end function normal

   !> n standard normal numbers.
   function normals(state, n) result(x)
      integer(i64), intent(inout) :: state(4)
      integer, intent(in) :: n
      real(dp) :: x(n)
      integer :: i
      do i = 1, n
         x(i) = normal(state)
      end do
   end function normals

   !> A chi-squared number with at least two degrees of freedom (Marsaglia and Tsang 2000).
   real(dp) function chi_squared(state, freedom)
      integer(i64), intent(inout) :: state(4)
      integer, intent(in) :: freedom
      real(dp) :: d, x, cube

      d = 0.5_dp*freedom - 1.0_dp/3.0_dp
      do
         x = normal(state)
         cube = (1.0_dp + x/sqrt(9.0_dp*d))**3
         if (cube <= 0.0_dp) cycle
         if (log(uniform(state)) < 0.5_dp*x*x + d*(1.0_dp - cube + log(cube))) exit
      end do
      chi_squared = 2.0_dp*d*cube
   end function chi_squared

end module mixture_parameters
