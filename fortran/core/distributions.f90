!> Distributions that are known at a few thresholds: order relations, quantiles and probabilities.
module distributions
   use kinds, only: dp
   implicit none(type, external)
   private
   public :: shape_t, correct_order, quantile, probability, category

   integer, parameter :: linear = 1, power = 2, tabulated = 3, hyperbolic = 4
   integer, parameter :: lower = 1, middle = 2, upper = 3
   real(dp), parameter :: narrow = 1.0e-20_dp

   !> How a distribution runs below, between and above its thresholds.
   type :: shape_t
      real(dp) :: limits(2), parameters(3)
      integer :: options(3)
      !> The ascending values that option 3 borrows its shape from, and their plotting positions.
      real(dp), pointer, contiguous :: values(:) => null(), positions(:) => null()
   end type shape_t

contains

   !> Make estimated probabilities a distribution.
   pure subroutine correct_order(f, categorical)
      real(dp), intent(inout) :: f(:)
      logical, intent(in) :: categorical
      real(dp) :: rising(size(f))
      integer :: k

      f = min(max(f, 0.0_dp), 1.0_dp)
      if (categorical) then
         if (sum(f) > 0.0_dp) f = f/sum(f)
         return
      end if
      rising = f
      do k = 2, size(f)
         rising(k) = max(rising(k), rising(k - 1))
         f(size(f) + 1 - k) = min(f(size(f) + 1 - k), f(size(f) + 2 - k))
      end do
      f = 0.5_dp*(rising + f)
   end subroutine correct_order

   !> The first category whose cumulative share reaches p, or else the last.
   pure integer function category(shares, p)
      real(dp), intent(in) :: shares(:), p
      real(dp) :: total
      total = 0.0_dp
      do category = 1, size(shares) - 1
         total = total + shares(category)
         if (p <= total) return
      end do
   end function category

   !> The value of probability p, given the probabilities f at the thresholds z.
   pure real(dp) function quantile(shape, z, f, p)
      type(shape_t), intent(in) :: shape
      real(dp), intent(in) :: z(:), f(:), p
      real(dp) :: zs(2), fs(2), gs(2), s, g
      integer :: part, option

      call find_class(shape, z, f, class_of(f, p), part, option, zs, fs, gs)
      s = share(fs, p)
      select case (option)
      case (power)
         quantile = zs(1) + (zs(2) - zs(1))*merge(s, s**(1.0_dp/shape%parameters(part)), fs(2) - fs(1) < narrow)
      case (hyperbolic)
         quantile = zs(1)*((1.0_dp - fs(1))/max(1.0_dp - p, narrow))**(1.0_dp/shape%parameters(part))
      case (tabulated)
         g = gs(1) + s*(gs(2) - gs(1))
         if (part == lower .and. g <= shape%positions(1)) then
            quantile = zs(1) + (shape%values(1) - zs(1))*p/shape%positions(1)
         else if (part == upper .and. g >= shape%positions(size(shape%positions))) then
            quantile = zs(1) + (zs(2) - zs(1))*s
         else
            quantile = interpolated(shape%positions, shape%values, g)
         end if
      case default
         quantile = zs(1) + (zs(2) - zs(1))*s
      end select
      quantile = min(max(quantile, shape%limits(1)), shape%limits(2))
   end function quantile

   !> The probability of at most `value`.
   pure real(dp) function probability(shape, z, f, value)
      type(shape_t), intent(in) :: shape
      real(dp), intent(in) :: z(:), f(:), value
      real(dp) :: zs(2), fs(2), gs(2), s
      integer :: part, option

      call find_class(shape, z, f, class_of(z, value), part, option, zs, fs, gs)
      s = share(zs, value)
      select case (option)
      case (power)
         if (zs(2) - zs(1) >= narrow) s = s**shape%parameters(part)
      case (hyperbolic)
         s = 1.0_dp - (zs(1)/value)**shape%parameters(part)
      case (tabulated)
         if (part == lower .and. (gs(2) == 0.0_dp .or. value < shape%values(1))) then
            s = share(fs, shape%positions(1)*share([zs(1), shape%values(1)], value))
         else if (part /= upper .or. value < shape%values(size(shape%values))) then
            s = share(gs, interpolated(shape%values, shape%positions, value))
         end if
      case default
      end select
      probability = fs(1) + (fs(2) - fs(1))*s
   end function probability

   !> 0 for the lower tail, size(knots) for the upper, and otherwise the k with knots(k) < x <= knots(k + 1).
   pure integer function class_of(knots, x) result(k)
      real(dp), intent(in) :: knots(:), x
      k = size(knots)
      if (x >= knots(k)) return
      do k = 0, size(knots) - 2
         if (x <= knots(k + 1)) return
      end do
   end function class_of

   !> A class's ends in value, probability and the table's position, and the option that really applies to it.
   pure subroutine find_class(shape, z, f, k, part, option, zs, fs, gs)
      type(shape_t), intent(in) :: shape
      real(dp), intent(in) :: z(:), f(:)
      integer, intent(in) :: k
      integer, intent(out) :: part, option
      real(dp), intent(out) :: zs(2), fs(2), gs(2)
      integer :: first, last, n

      part = merge(lower, merge(upper, middle, k == size(z)), k == 0)
      zs = [merge(shape%limits(1), z(max(k, 1)), k == 0), merge(shape%limits(2), z(min(k + 1, size(z))), part == upper)]
      fs = [merge(0.0_dp, f(max(k, 1)), k == 0), merge(1.0_dp, f(min(k + 1, size(z))), part == upper)]
      gs = 0.0_dp
      option = shape%options(part)
      if (option /= tabulated) return

      n = size(shape%values)
      first = below(shape%values, zs(1)) + 1
      last = below(shape%values, zs(2))
      if (part == lower) then
         if (last > 0 .and. shape%values(n) > zs(2)) gs(2) = shape%positions(last)
      else if (part == middle .and. last > first .and. shape%values(n) > zs(2)) then
         gs = shape%positions([first, last])
      else if (part == upper .and. first < n .and. shape%values(n) > zs(1)) then
         gs = [shape%positions(first), 1.0_dp]
      else
         option = linear
      end if
   end subroutine find_class

   !> How far x is from one end to the other, from 0 to 1.
   pure real(dp) function share(ends, x)
      real(dp), intent(in) :: ends(2), x
      share = 0.5_dp
      if (ends(2) - ends(1) >= narrow) share = min(max((x - ends(1))/(ends(2) - ends(1)), 0.0_dp), 1.0_dp)
   end function share

   !> How many of the ascending knots are less than x.
   pure integer function below(knots, x) result(low)
      real(dp), intent(in) :: knots(:), x
      integer :: high, half
      low = 0
      high = size(knots)
      do while (low < high)
         half = (low + high + 1)/2
         if (knots(half) < x) then
            low = half
         else
            high = half - 1
         end if
      end do
   end function below

   pure real(dp) function interpolated(xs, ys, x)
      real(dp), intent(in) :: xs(:), ys(:), x
      integer :: k, next
      k = max(1, min(below(xs, x), size(xs) - 1))
      next = min(k + 1, size(xs))
      interpolated = ys(k) + (ys(next) - ys(k))*share([xs(k), xs(next)], x)
   end function interpolated

end module distributions
