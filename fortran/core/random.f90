!> Random numbers from a state that the caller owns: xoshiro256+ (Blackman and Vigna 2021).
module random
   use kinds, only: dp, i64
   implicit none(type, external)
   private
   public :: uniform, normal_below

contains

   !> A uniform number, strictly between 0 and 1. Only the high bits of the state are added, so no integer overflows.
   real(dp) function uniform(state)
      integer(i64), intent(inout) :: state(4)
      integer(i64) :: shifted

      uniform = (ibits(shiftr(state(1), 12) + shiftr(state(4), 12), 0, 52) + 0.5_dp)*2.0_dp**(-52)
      shifted = shiftl(state(2), 17)
      state(3:4) = ieor(state(3:4), state(1:2))
      state(2) = ieor(state(2), state(3))
      state(1) = ieor(state(1), state(4))
      state(3) = ieor(state(3), shifted)
      state(4) = ishftc(state(4), 45)
   end function uniform

   !> A standard normal number below a bound. In the tail, exponential proposals (Robert 1995) keep the
   !> acceptance above a half however far the bound is.
   real(dp) function normal_below(state, bound) result(x)
      integer(i64), intent(inout) :: state(4)
      real(dp), intent(in) :: bound
      real(dp) :: u, v, radius, rate

      if (bound < 0.0_dp) then
         rate = 0.5_dp*(hypot(bound, 2.0_dp) - bound)
         do
            u = -log(uniform(state))/rate
            v = uniform(state)
            if (.not. log(v) > -0.5_dp*(u - 1.0_dp/rate)**2) exit
         end do
         x = bound - u
         return
      end if
      ! Marsaglia's polar method gives two normal numbers, and the first that is below the bound is taken.
      do
         u = 2.0_dp*uniform(state) - 1.0_dp
         v = 2.0_dp*uniform(state) - 1.0_dp
         radius = u*u + v*v
         if (radius >= 1.0_dp) cycle
         radius = sqrt(-2.0_dp*log(radius)/radius)
         x = merge(v, u, u*radius > bound)*radius
         if (.not. x > bound) exit
      end do
   end function normal_below

end module random
