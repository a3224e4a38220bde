!> The joint density of two values that are each the maximum of two independent Gaussian fields, and its derivatives.
!>
!> The joint cdf is the product of the fields' bivariate cdfs. The density is its mixed derivative, which has four
!> terms: one field gives both values, the other does, or each gives one.
module pair_density
   use kinds, only: dp
   implicit none(type, external)
   private
   public :: log_densities

   real(dp), parameter :: two_pi = 8*atan(1.0_dp)
   !> The upper half of the eight Gauss-Legendre nodes on (-1, 1), and their weights.
   real(dp), parameter :: half_nodes(4) = [0.1834346424956498_dp, 0.5255324099163290_dp, 0.7966664774136267_dp, &
                                           0.9602898564975363_dp]
   real(dp), parameter :: half_weights(4) = [0.3626837833783620_dp, 0.3137066458778873_dp, 0.2223810344533745_dp, &
                                             0.1012285362903763_dp]
   !> The same rule on (0, 1).
   real(dp), parameter :: nodes(8) = [1 - half_nodes, 1 + half_nodes]/2
   real(dp), parameter :: weights(8) = [half_weights, half_weights]/2

   !> The four terms of a field: its bivariate cdf, the derivatives of that by the first and by the second value,
   !> and its density. A term of one field multiplies the term of the other at the mirrored position.
   integer, parameter :: neither = 1, first = 2, second = 3, both = 4

contains

   !> The log density of each pair, and its derivatives.
   !>
   !>   standardized  (end of the pair, field, pair): the value, less the field's mean, in its standard deviations
   !>   deviations    (end of the pair, field): those standard deviations
   !>   correlations  (field, pair): between the two ends, strictly between -1 and 1
   !>   by_value      (end, field, pair): the derivative by the standardized value
   !>   shares        (end, field, pair): the probability that the field gave the value. It is also the derivative by
   !>                 the log of the standard deviation, negated, with the standardized values held
   !>   by_correlation  (field, pair)
   subroutine log_densities(standardized, deviations, correlations, threads, logs, by_value, shares, by_correlation)
      real(dp), intent(in) :: standardized(:, :, :), deviations(2, 2), correlations(:, :)
      integer, intent(in) :: threads
      real(dp), intent(out) :: logs(:), by_value(:, :, :), shares(:, :, :), by_correlation(:, :)
      integer, parameter :: worth_threads = 500
      real(dp) :: terms(4, 2), slopes(4, 3, 2), partner(4), density
      integer :: pair, field

      !$omp parallel do num_threads(threads) if(threads > 1 .and. size(logs) > worth_threads) &
      !$omp private(terms, slopes, partner, density, field)
      do pair = 1, size(logs)
         do field = 1, 2
            call field_terms(standardized(1, field, pair), standardized(2, field, pair), correlations(field, pair), &
                             deviations(:, field), terms(:, field), slopes(:, :, field))
         end do
         density = max(dot_product(terms(:, 1), terms(4:1:-1, 2)), tiny(density))
         logs(pair) = log(density)
         do field = 1, 2
            partner = terms(4:1:-1, 3 - field)/density
            by_value(1, field, pair) = dot_product(partner, slopes(:, 1, field))
            by_value(2, field, pair) = dot_product(partner, slopes(:, 2, field))
            by_correlation(field, pair) = dot_product(partner, slopes(:, 3, field))
            shares(1, field, pair) = partner(first)*terms(first, field) + partner(both)*terms(both, field)
            shares(2, field, pair) = partner(second)*terms(second, field) + partner(both)*terms(both, field)
         end do
      end do
   end subroutine log_densities

   !> The four terms of one field at the standardized values h and k, and their derivatives by h, by k and by rho.
   pure subroutine field_terms(h, k, rho, deviations, terms, slopes)
      real(dp), intent(in) :: h, k, rho, deviations(2)
      real(dp), intent(out) :: terms(4), slopes(4, 3)
      real(dp) :: residual_variance, h_residual, k_residual, density, by_h, by_k, by_rho, units(4)
      integer :: column

      residual_variance = (1 - rho)*(1 + rho)
      h_residual = (h - rho*k)/residual_variance
      k_residual = (k - rho*h)/residual_variance
      density = exp(-(h*h_residual + k*k_residual)/2)/(two_pi*sqrt(residual_variance))
      by_h = -density*h_residual
      by_k = -density*k_residual
      by_rho = density*(rho/residual_variance + h_residual*k_residual)

      terms(neither) = bivariate_cdf(h, k, rho)
      terms(first) = normal_density(h)*normal_cdf(k_residual*sqrt(residual_variance))
      terms(second) = normal_density(k)*normal_cdf(h_residual*sqrt(residual_variance))
      terms(both) = density

      ! The derivative of any term by rho is its mixed derivative by h and k (Plackett, 1954).
      slopes(:, 1) = [terms(first), -h*terms(first) - rho*density, density, by_h]
      slopes(:, 2) = [terms(second), density, -k*terms(second) - rho*density, by_k]
      slopes(:, 3) = [density, by_h, by_k, by_rho]

      units = 1/[1.0_dp, deviations(1), deviations(2), deviations(1)*deviations(2)]
      terms = terms*units
      do column = 1, 3
         slopes(:, column) = slopes(:, column)*units
      end do
   end subroutine field_terms

   !> The bivariate normal cdf, as the integral of its density over the correlation, from 0 to rho.
   !> The correlation is written as 2t/(1 + t**2), which makes the integrand smooth near 1.
   pure real(dp) function bivariate_cdf(h, k, rho)
      real(dp), intent(in) :: h, k, rho
      real(dp) :: last, t(8), sine(8), integrand(8)

      last = rho/(1 + sqrt((1 - rho)*(1 + rho)))
      t = last*nodes
      sine = 2*t/(1 + t*t)
      integrand = exp((2*h*k*sine - h*h - k*k)/(2*(1 - sine*sine)))*2/(1 + t*t)
      bivariate_cdf = max(normal_cdf(h)*normal_cdf(k) + last*dot_product(weights, integrand)/two_pi, 0.0_dp)
   end function bivariate_cdf

   pure real(dp) function normal_cdf(z)
      real(dp), intent(in) :: z
      normal_cdf = erfc(-z/sqrt(2.0_dp))/2
   end function normal_cdf

   pure real(dp) function normal_density(z)
      real(dp), intent(in) :: z
      normal_density = exp(-z*z/2)/sqrt(two_pi)
   end function normal_density

end module pair_density
