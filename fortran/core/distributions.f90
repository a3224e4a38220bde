!> Distributions that are known at a few thresholds: order relations, quantiles and probabilities.
!>
!> Throughout, z holds the ascending thresholds and f the probabilities at them. The thresholds cut the values into
!> classes: the lower tail, the middle classes and the upper tail. A shape_t says how to interpolate within each.
module distributions
   use kinds, only: dp
   implicit none(type, external)
   private
   public :: shape_t, correct_order, quantile, probability, category

   !> The interpolation options are numbered as in GSLIB's par files.
   integer, parameter :: linear = 1, power = 2, tabulated = 3, hyperbolic = 4
   !> These are the parts of a distribution, each with an option of its own.
   integer, parameter :: lower = 1, middle = 2, upper = 3
   !> A class narrower than this counts as having no width.
   real(dp), parameter :: narrow = 1.0e-20_dp

   !> How a distribution runs below, between and above its thresholds.
   type :: shape_t
      real(dp) :: limits(2)      !< the least and the greatest value
      real(dp) :: parameters(3)  !< for each part, the exponent of the power or hyperbolic option
      integer :: options(3)      !< for each part
      !> The ascending values that the tabulated option borrows its shape from, and their plotting positions.
      real(dp), pointer, contiguous :: values(:) => null(), positions(:) => null()
   end type shape_t

contains

   !> Correct the order relations of estimated probabilities, after clipping them to [0, 1].
   !> Categories are rescaled to sum to 1. A cumulative distribution becomes the mean of an upward and a downward pass.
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
      real(dp) :: z_ends(2), f_ends(2), table_ends(2), s, position
      integer :: part, option

      call find_class(shape, z, f, class_of(f, p), part, option, z_ends, f_ends, table_ends)
      s = fraction_of(f_ends, p)
      select case (option)
      case (power)
         if (.not. f_ends(2) - f_ends(1) < narrow) s = s**(1.0_dp/shape%parameters(part))
         quantile = z_ends(1) + (z_ends(2) - z_ends(1))*s
      case (hyperbolic)
         quantile = z_ends(1)*((1.0_dp - f_ends(1))/max(1.0_dp - p, narrow))**(1.0_dp/shape%parameters(part))
      case (tabulated)
         position = table_ends(1) + s*(table_ends(2) - table_ends(1))
         if (part == lower .and. position <= shape%positions(1)) then
            quantile = z_ends(1) + (shape%values(1) - z_ends(1))*p/shape%positions(1)
         else if (part == upper .and. position >= shape%positions(size(shape%positions))) then
            quantile = z_ends(1) + (z_ends(2) - z_ends(1))*s
         else
            quantile = interpolated(shape%positions, shape%values, position)
         end if
      case default
         quantile = z_ends(1) + (z_ends(2) - z_ends(1))*s
      end select
      quantile = min(max(quantile, shape%limits(1)), shape%limits(2))
   end function quantile

   !> The probability of at most `value`.
   pure real(dp) function probability(shape, z, f, value)
      type(shape_t), intent(in) :: shape
      real(dp), intent(in) :: z(:), f(:), value
      real(dp) :: z_ends(2), f_ends(2), table_ends(2), s
      integer :: part, option

      call find_class(shape, z, f, class_of(z, value), part, option, z_ends, f_ends, table_ends)
      s = fraction_of(z_ends, value)
      select case (option)
      case (power)
         if (z_ends(2) - z_ends(1) >= narrow) s = s**shape%parameters(part)
      case (hyperbolic)
         s = 1.0_dp - (z_ends(1)/value)**shape%parameters(part)
      case (tabulated)
         if (part == lower .and. (table_ends(2) == 0.0_dp .or. value < shape%values(1))) then
            s = fraction_of(f_ends, shape%positions(1)*fraction_of([z_ends(1), shape%values(1)], value))
         else if (part /= upper .or. value < shape%values(size(shape%values))) then
            s = fraction_of(table_ends, interpolated(shape%values, shape%positions, value))
         end if
      case default
      end select
      probability = f_ends(1) + (f_ends(2) - f_ends(1))*s
   end function probability

   !> The class of x: 0 for the lower tail, size(knots) for the upper, and otherwise the k with
   !> knots(k) < x <= knots(k + 1).
   pure integer function class_of(knots, x) result(k)
      real(dp), intent(in) :: knots(:), x
      k = size(knots)
      if (x >= knots(k)) return
      do k = 0, size(knots) - 2
         if (x <= knots(k + 1)) return
      end do
   end function class_of

   !> Find the ends of class k in value, in probability and in the table's plotting positions, and the option that
   !> applies to it. A class with too few tabulated values is linear instead.
   pure subroutine find_class(shape, z, f, k, part, option, z_ends, f_ends, table_ends)
      type(shape_t), intent(in) :: shape
      real(dp), intent(in) :: z(:), f(:)
      integer, intent(in) :: k
      integer, intent(out) :: part, option
      real(dp), intent(out) :: z_ends(2), f_ends(2), table_ends(2)
      integer :: first, last, n

      if (k == 0) then
         part = lower
         z_ends = [shape%limits(1), z(1)]
         f_ends = [0.0_dp, f(1)]
      else if (k == size(z)) then
         part = upper
         z_ends = [z(k), shape%limits(2)]
         f_ends = [f(k), 1.0_dp]
      else
         part = middle
         z_ends = [z(k), z(k + 1)]
         f_ends = [f(k), f(k + 1)]
      end if
      table_ends = 0.0_dp
      option = shape%options(part)
      if (option /= tabulated) return

      n = size(shape%values)
      first = count_below(shape%values, z_ends(1)) + 1
      last = count_below(shape%values, z_ends(2))
      if (part == lower) then
         if (last > 0 .and. shape%values(n) > z_ends(2)) table_ends(2) = shape%positions(last)
      else if (part == middle .and. last > first .and. shape%values(n) > z_ends(2)) then
         table_ends = shape%positions([first, last])
      else if (part == upper .and. first < n .and. shape%values(n) > z_ends(1)) then
         table_ends = [shape%positions(first), 1.0_dp]
      else
         option = linear
      end if
   end subroutine find_class

   !> How far x is from one end to the other, from 0 to 1.
   pure real(dp) function fraction_of(ends, x)
      real(dp), intent(in) :: ends(2), x
      fraction_of = 0.5_dp
      if (ends(2) - ends(1) >= narrow) fraction_of = min(max((x - ends(1))/(ends(2) - ends(1)), 0.0_dp), 1.0_dp)
   end function fraction_of

   !> How many of the ascending knots are less than x.
   pure integer function count_below(knots, x) result(low)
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
   end function count_below

   !> The value at x of the broken line through the points (xs, ys), which is level beyond its ends.
   pure real(dp) function interpolated(xs, ys, x)
      real(dp), intent(in) :: xs(:), ys(:), x
      integer :: k, next
      k = max(1, min(count_below(xs, x), size(xs) - 1))
      next = min(k + 1, size(xs))
      interpolated = ys(k) + (ys(next) - ys(k))*fraction_of([xs(k), xs(next)], x)
   end function interpolated

end module distributions
