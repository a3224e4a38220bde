!> Moments, exceedance and a quantile of a local distribution, after a change of support.
module local_summaries
   use kinds, only: dp, nan
   use distributions, only: shape_t, correct_order, quantile, probability
   implicit none(type, external)
   private
   public :: summary

   integer, parameter :: affine = 1, lognormal = 2

contains

   !> Mean, variance, probability above the cutoff, means above and not above it (NaN for none), and the
   !> quantile of p. Moments are those of `steps` evenly spaced quantiles. `factor` scales the variance.
   pure function summary(shape, thresholds, estimates, steps, correction, factor, cutoff, p) result(found)
      type(shape_t), intent(in) :: shape
      real(dp), intent(in) :: thresholds(:), estimates(:), factor, cutoff, p
      integer, intent(in) :: steps, correction
      real(dp) :: found(6)
      real(dp) :: z(size(thresholds)), f(size(thresholds)), y(steps), mean, cv2, b
      integer :: above

      found = nan
      if (any(estimates /= estimates)) return
      f = estimates
      call correct_order(f, .false.)
      z = thresholds
      y = quantiles(z)
      mean = sum(y)/steps
      if (correction == affine) then
         z = mean + sqrt(factor)*(z - mean)
         y = quantiles(z)
      else if (correction == lognormal .and. mean > 0.0_dp) then
         cv2 = sum((y - mean)**2)/steps/mean**2
         if (cv2 > 1.0e-14_dp) then
            b = sqrt(log(factor*cv2 + 1.0_dp)/log(cv2 + 1.0_dp))
            z = mean/sqrt(factor*cv2 + 1.0_dp)*(sqrt(cv2 + 1.0_dp)*z/mean)**b
            z = z*mean/(sum(quantiles(z))/steps)
            y = quantiles(z)
         end if
      end if

      found(1) = sum(y)/steps
      found(2) = sum((y - found(1))**2)/steps
      found(3) = 1.0_dp - probability(shape, z, f, cutoff)
      above = count(y > cutoff)
      if (above > 0) found(4) = sum(y, mask=y > cutoff)/above
      if (above < steps) found(5) = sum(y, mask=y <= cutoff)/(steps - above)
      found(6) = quantile(shape, z, f, p)

   contains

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
