!> Changes of coordinates, and an order of points that keeps neighbours together.
module geometry
   use kinds, only: dp, i64
   implicit none(type, external)
   private
   public :: transform, transform_all, principal_axes, hilbert_keys

contains

   !> A point in the frame whose scaled axes are the columns of `axes`.
   pure function transform(axes, point) result(moved)
      real(dp), intent(in) :: axes(3, 3), point(3)
      real(dp) :: moved(3)
      moved = axes(1, :)*point(1) + axes(2, :)*point(2) + axes(3, :)*point(3)
   end function transform

   !> Transform the first n points of an array whose columns are x, y and z.
   pure subroutine transform_all(axes, rows, n, points, moved)
      integer, intent(in) :: rows, n
      real(dp), intent(in) :: axes(3, 3), points(rows, 3)
      real(dp), intent(inout) :: moved(rows, 3)
      integer :: i
      !$omp simd
      do i = 1, n
         moved(i, 1) = axes(1, 1)*points(i, 1) + axes(2, 1)*points(i, 2) + axes(3, 1)*points(i, 3)
         moved(i, 2) = axes(1, 2)*points(i, 1) + axes(2, 2)*points(i, 2) + axes(3, 2)*points(i, 3)
         moved(i, 3) = axes(1, 3)*points(i, 1) + axes(2, 3)*points(i, 2) + axes(3, 3)*points(i, 3)
      end do
   end subroutine transform_all

   !> The unit vectors of the major, minor and third axes of GSLIB's azimuth, dip and plunge, as columns.
   !> base/rotation.py does the same for a single set of angles.
   pure function principal_axes(angles) result(axes)
      real(dp), intent(in) :: angles(3)
      real(dp) :: axes(3, 3), sines(3), cosines(3), left(3), above(3)
      integer, parameter :: azimuth = 1, dip = 2, plunge = 3

      call sin_cos(angles, sines, cosines)
      left = [-cosines(azimuth), sines(azimuth), 0.0_dp]
      above = [-sines(azimuth)*sines(dip), -cosines(azimuth)*sines(dip), cosines(dip)]
      axes(:, 1) = [sines(azimuth)*cosines(dip), cosines(azimuth)*cosines(dip), sines(dip)]
      axes(:, 2) = left*cosines(plunge) + above*sines(plunge)
      axes(:, 3) = above*cosines(plunge) - left*sines(plunge)
   end function principal_axes

   !> The sine and cosine of an angle in degrees, exact at right angles.
   elemental subroutine sin_cos(degrees, sine, cosine)
      real(dp), intent(in) :: degrees
      real(dp), intent(out) :: sine, cosine
      real(dp), parameter :: radians_per_degree = acos(-1.0_dp)/180.0_dp
      real(dp) :: within_turn, remainder, previous_sine
      integer :: quarter_turns, i

      within_turn = modulo(degrees, 360.0_dp)
      quarter_turns = int(within_turn/90.0_dp)
      remainder = (within_turn - 90.0_dp*quarter_turns)*radians_per_degree
      sine = sin(remainder)
      cosine = cos(remainder)
      do i = 1, quarter_turns
         previous_sine = sine
         sine = cosine
         cosine = -previous_sine
      end do
   end subroutine sin_cos

   !> Positions on a Hilbert curve of cells whose indices have at most `bits` <= 21 bits. From the
   !> coarsest level down, the finer bits are reflected or exchanged into the frame in which the curve
   !> enters the cell; what remains is a Gray code.
   pure subroutine hilbert_keys(n, bits, x, y, z, keys)
      integer, intent(in) :: n, bits
      integer, intent(inout) :: x(n), y(n), z(n)
      integer(i64), intent(out) :: keys(n)
      integer :: level, finer, step

      do level = bits - 1, 1, -1
         finer = shiftl(1, level) - 1
         x = ieor(x, merge(finer, 0, iand(x, finer + 1) /= 0))
         call turn(x, y, finer)
         call turn(x, z, finer)
      end do
      ! The bits of the three axes are interleaved, and then the Gray code is decoded.
      keys = ior(ior(shiftl(spread_bits(x), 2), shiftl(spread_bits(y), 1)), spread_bits(z))
      do step = 0, 5
         keys = ieor(keys, shiftr(keys, 2**step))
      end do
   end subroutine hilbert_keys

   !> Turn one axis into the curve's frame. If `other` has the current level's bit, the finer bits of `first` are
   !> reflected; if not, the two exchange their finer bits. `finer` is the mask of those bits.
   elemental subroutine turn(first, other, finer)
      integer, intent(inout) :: first, other
      integer, intent(in) :: finer
      integer :: reflect, exchange
      reflect = merge(finer, 0, iand(other, finer + 1) /= 0)
      exchange = iand(ieor(first, other), finer - reflect)
      first = ieor(first, ior(reflect, exchange))
      other = ieor(other, exchange)
   end subroutine turn

   !> The low 21 bits of a number, moved apart so that two zero bits lie between each and the next.
   elemental integer(i64) function spread_bits(bits)
      integer, intent(in) :: bits
      spread_bits = iand(int(bits, i64), int(z"1FFFFF", i64))
      spread_bits = iand(ior(spread_bits, shiftl(spread_bits, 32)), int(z"001F00000000FFFF", i64))
      spread_bits = iand(ior(spread_bits, shiftl(spread_bits, 16)), int(z"001F0000FF0000FF", i64))
      spread_bits = iand(ior(spread_bits, shiftl(spread_bits, 8)), int(z"100F00F00F00F00F", i64))
      spread_bits = iand(ior(spread_bits, shiftl(spread_bits, 4)), int(z"10C30C30C30C30C3", i64))
      spread_bits = iand(ior(spread_bits, shiftl(spread_bits, 2)), int(z"1249249249249249", i64))
   end function spread_bits

end module geometry
