!> Numeric kinds, and the vector width that this CPU variant is built for.
module kinds
   use, intrinsic :: iso_fortran_env, only: int8, int64, real32, real64
   implicit none(type, external)
   private
   public :: dp, sp, i8, i64, lanes, single_lanes, nan, padded

   integer, parameter :: dp = real64, sp = real32, i8 = int8, i64 = int64
   !> The number of doubles in a vector. meson.build sets it for each variant.
   integer, parameter :: lanes = VECTOR_LANES
   integer, parameter :: single_lanes = 2*lanes
   !> NaN is given by its bits, because ieee_arithmetic would save and restore the processor's state in every caller.
   real(dp), parameter :: nan = transfer(int(z"7FF8000000000000", i64), 1.0_dp)

contains

   !> The count rounded up to whole vectors. Loops over padded arrays have no scalar remainder,
   !> so an element's rounding does not depend on its position.
   pure integer function padded(n)
      integer, intent(in) :: n
      padded = lanes*((n + lanes - 1)/lanes)
   end function padded

end module kinds
