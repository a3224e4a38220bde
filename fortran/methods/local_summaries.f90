!> Moments, exceedance and a quantile of a local distribution, after a change of support.
module local_summaries
   use kinds, only: dp, nan
   use distributions, only: shape_t, correct_order, quantile, probability
   implicit none(type, external)
   private
   public :: summary

   !> The changes of support are numbered as in GSLIB's postik. Any other number makes none.
   integer, parameter :: affine = 1, lognormal = 2
   !> These are the positions of the statistics in a summary.
   integer, parameter :: mean_at = 1, variance_at = 2, exceedance_at = 3, mean_above_at = 4, mean_below_at = 5, quantile_at = 6
   !> A distribution whose squared coefficient of variation is no more than this counts as constant.
   real(dp), parameter :: least_variation = 1.0e-14_dp

contains

   !> The mean, the variance, the probability above the cutoff, the means above and not above it (NaN for none), and
   !> the quantile of p. Moments are those of `steps` evenly spaced quantiles. `factor` scales the variance.
   pure function summary(shape, thresholds, estimates, steps, correction, factor, cutoff, p) result(found)
      type(shape_t), intent(in) :: shape
      real(dp), intent(in) :: thresholds(:), estimates(:), factor, cutoff, p
      integer, intent(in) :: steps, correction
      real(dp) :: found(6)
      real(dp) :: z(size(thresholds)), f(size(thresholds)), y(steps), mean, squared_cv, exponent
      integer :: above

      found = nan
      if (any(estimates /= estimates)) return
      f = estimates
      call correct_order(f, categorical=.false.)
      z = thresholds
      y = quantiles(z)
      mean = sum(y)/steps
      if (correction == affine) then
         z = mean + sqrt(factor)*(z - mean)
         y = quantiles(z)
      else if (correction == lognormal .and. mean > 0.0_dp) then
         squared_cv = sum((y - mean)**2)/steps/mean**2
         if (squared_cv > least_variation) then
            ! The indirect lognormal correction raises the thresholds to a power, and then restores the mean.
            exponent = sqrt(log(factor*squared_cv + 1.0_dp)/log(squared_cv + 1.0_dp))
            z = mean/sqrt(factor*squared_cv + 1.0_dp)*(sqrt(squared_cv + 1.0_dp)*z/mean)**exponent
            z = z*mean/(sum(quantiles(z))/steps)
            y = quantiles(z)
         end if
      end if

      found(mean_at) = sum(y)/steps
      found(variance_at) = sum((y - found(mean_at))**2)/steps
      found(exceedance_at) = 1.0_dp - probability(shape, z, f, cutoff)
      above = count(y > cutoff)
      if (above > 0) found(mean_above_at) = sum(y, mask=y > cutoff)/above
      if (above < steps) found(mean_below_at) = sum(y, mask=y <= cutoff)/(steps - above)
      found(quantile_at) = quantile(shape, z, f, p)

   contains

      !> The evenly spaced quantiles of the distribution whose thresholds are `at`.
      pure function quantiles(at) result(values)
         real(dp), intent(in) :: at(:)
         real(dp) :: values(steps)
         integer :: i
         do i = 1, steps
            values(i) = quantile(shape, at, f, (i - 0.5_dp)/steps)
         end do
      end function quantiles

   end function summary

end module local_summaries
