!> Tables of numbers as text, many times faster than formatted output.
module formatting
   use kinds, only: dp, i8, i64
   use parsing, only: tens
   implicit none(type, external)
   private
   public :: format_rows

   integer, parameter :: widest = 26  !< bytes that a value and its separator can take
   integer, parameter :: field = 13   !< shorter values are right-aligned to this, with the blank before them
   integer, parameter :: round_trip = 0    !< asks for as many digits as it takes to read a value back unchanged
   integer, parameter :: most_digits = 15  !< a double holds every whole number of this many digits
   integer(i8), parameter :: newline = 10
   !> Values smaller than this are written with an exponent.
   real(dp), parameter :: least_plain = 1.0e-5_dp

contains

   !> Write a line for each table(:, row), with `missing` in place of NaN. A value has digits(column) significant
   !> digits, which is at most 15, or `round_trip`. Trailing zeros are left out.
   subroutine format_rows(table, digits, missing, text, length)
      real(dp), intent(in), contiguous :: table(:, :)
      integer, intent(in) :: digits(:)
      real(dp), intent(in) :: missing
      integer(i8), intent(inout), contiguous :: text(:)
      integer, intent(out) :: length
      character(len=2*widest) :: word
      real(dp) :: value
      integer :: row, column, first, i

      length = 0
      do row = 1, size(table, 2)
         do column = 1, size(table, 1)
            word(widest - field + 1:widest) = ""
            value = table(column, row)
            if (value /= value) value = missing  ! Only NaN differs from itself.
            call format_value(value, digits(column), word, first)
            word(first - 1:first - 1) = " "
            first = min(first - 1, widest - field + 1)
            do i = first, widest
               text(length + 1 + i - first) = iachar(word(i:i), i8)
            end do
            length = length + widest - first + 1
         end do
         length = length + 1
         text(length) = newline
      end do
   end subroutine format_rows

   !> Write a value into word(first:widest), from right to left.
   subroutine format_value(value, digits, word, first)
      real(dp), intent(in) :: value
      integer, intent(in) :: digits
      character(len=2*widest), intent(inout) :: word
      integer, intent(out) :: first
      integer(i64) :: whole
      integer :: decimals, power

      first = widest + 1
      if (.not. scale_to_whole(abs(value), digits, whole, decimals)) then
         call format_slowly(value, digits, word, first)
         return
      end if
      do while (decimals > 0 .and. mod(whole, 10_i64) == 0)
         whole = whole/10
         decimals = decimals - 1
      end do
      if (abs(value) < least_plain .and. whole > 0) then
         power = decimals
         decimals = count(tens(1:most_digits) <= real(whole, dp))
         call put_digits(int(power - decimals, i64), 0, 2)
         call put("-")
         call put("e")
      end if
      call put_digits(whole, decimals, decimals + 1)
      if (value < 0.0_dp) call put("-")

   contains

      !> Put at least `least` digits of a number in front, with `after_point` of them after a decimal point.
      subroutine put_digits(number, after_point, least)
         integer(i64), intent(in) :: number
         integer, intent(in) :: after_point, least
         integer(i64) :: rest
         integer :: written
         rest = number
         written = 0
         do while (rest > 0 .or. written < least)
            call put(digit(int(mod(rest, 10_i64))))
            rest = rest/10
            written = written + 1
            if (written == after_point) call put(".")
         end do
      end subroutine put_digits

      !> Put a character in front of those written so far.
      subroutine put(letter)
         character(len=1), intent(in) :: letter
         first = first - 1
         word(first:first) = letter
      end subroutine put

   end subroutine format_value

   !> Express a magnitude as whole/10**decimals, and say whether that holds to the digits asked for.
   logical function scale_to_whole(magnitude, digits, whole, decimals)
      real(dp), intent(in) :: magnitude
      integer, intent(in) :: digits
      integer(i64), intent(out) :: whole
      integer, intent(out) :: decimals
      integer, parameter :: mantissa_bits = 52, exponent_bias = 1023
      integer(i64) :: binary_exponent
      integer :: wanted

      whole = 0
      decimals = 0
      scale_to_whole = magnitude == 0.0_dp
      if (scale_to_whole .or. .not. magnitude < tens(most_digits)) return
      wanted = merge(most_digits, digits, digits == round_trip)
      ! The binary exponent gives the decimal one, or one less, without a logarithm.
      binary_exponent = shiftr(transfer(magnitude, 0_i64), mantissa_bits) - exponent_bias
      decimals = wanted - 1 - floor(binary_exponent*log10(2.0_dp))
      if (decimals > ubound(tens, 1)) return
      decimals = max(decimals, 0)
      if (decimals > 0 .and. magnitude*tens(decimals) >= tens(wanted)) decimals = decimals - 1
      whole = int(magnitude*tens(decimals) + 0.5_dp, i64)
      scale_to_whole = digits > 0 .or. real(whole, dp)/tens(decimals) == magnitude
   end function scale_to_whole

   !> Write a value by Fortran's formatted output. This serves the few that scale_to_whole cannot express.
   subroutine format_slowly(value, digits, word, first)
      real(dp), intent(in) :: value
      integer, intent(in) :: digits
      character(len=2*widest), intent(inout) :: word
      integer, intent(out) :: first
      character(len=16) :: form
      integer :: decimals

      decimals = merge(16, digits - 1, digits == round_trip)
      if (digits == round_trip .and. abs(value) >= 0.1_dp .and. abs(value) < tens(most_digits)) then
         decimals = 17 - count(tens(0:most_digits) <= abs(value))
         form = "(f26."//digit(decimals/10)//digit(mod(decimals, 10))//")"
      else
         form = "(es26."//digit(decimals/10)//digit(mod(decimals, 10))//"e3)"
      end if
      write (word(:widest), form) value
      first = verify(word(:widest), " ")
   end subroutine format_slowly

   !> The character of a decimal digit.
   pure character(len=1) function digit(number)
      integer, intent(in) :: number
      digit = achar(iachar("0") + number)
   end function digit

end module formatting
