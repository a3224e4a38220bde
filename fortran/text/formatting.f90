!> Tables of numbers as text, many times faster than formatted output.
module formatting
   use kinds, only: dp, i8, i64
   use parsing, only: tens
   implicit none(type, external)
   private
   public :: format_rows

   integer, parameter :: widest = 26  !< bytes that a value and its separator can take
   integer, parameter :: field = 13   !< shorter values are right-aligned to this, with the blank before them

contains

   !> One line for each column of `table`. A value has digits(its row) significant digits, at most 15,
   !> or for 0 as many as it takes to read back unchanged. Trailing zeros are left out.
   subroutine format_rows(table, digits, missing, text, length)
      real(dp), intent(in), contiguous :: table(:, :)
      integer, intent(in) :: digits(:)
      real(dp), intent(in) :: missing
      integer(i8), intent(inout), contiguous :: text(:)
      integer, intent(out) :: length
      character(len=2*widest) :: word
      integer :: row, column, first, i

      length = 0
      do row = 1, size(table, 2)
         do column = 1, size(table, 1)
            word(widest - field + 1:widest) = ""
            call spell(merge(missing, table(column, row), table(column, row) /= table(column, row)), &
                       digits(column), word, first)
            word(first - 1:first - 1) = " "
            first = min(first - 1, widest - field + 1)
            do i = first, widest
               text(length + 1 + i - first) = iachar(word(i:i), i8)
            end do
            length = length + widest - first + 1
         end do
         length = length + 1
         text(length) = 10
      end do
   end subroutine format_rows

   !> Write a value into word(first:widest).
   subroutine spell(value, digits, word, first)
      real(dp), intent(in) :: value
      integer, intent(in) :: digits
      character(len=2*widest), intent(inout) :: word
      integer, intent(out) :: first
      integer(i64) :: whole
      integer :: decimals, power

      first = widest + 1
      if (.not. scaled(abs(value), digits, whole, decimals)) then
         call spell_slowly(value, digits, word, first)
         return
      end if
      do while (decimals > 0 .and. mod(whole, 10_i64) == 0)
         whole = whole/10
         decimals = decimals - 1
      end do
      if (abs(value) < 1.0e-5_dp .and. whole > 0) then
         power = decimals
         decimals = count(tens(1:15) <= real(whole, dp))
         call put_digits(int(power - decimals, i64), 0, 2)
         call put("-")
         call put("e")
      end if
      call put_digits(whole, decimals, decimals + 1)
      if (value < 0.0_dp) call put("-")

   contains

      subroutine put_digits(number, after_point, least)
         integer(i64), intent(in) :: number
         integer, intent(in) :: after_point, least
         integer(i64) :: rest
         integer :: written
         rest = number
         written = 0
         do while (rest > 0 .or. written < least)
            call put(achar(48 + int(mod(rest, 10_i64))))
            rest = rest/10
            written = written + 1
            if (written == after_point) call put(".")
         end do
      end subroutine put_digits

      subroutine put(letter)
         character(len=1), intent(in) :: letter
         first = first - 1
         word(first:first) = letter
      end subroutine put

   end subroutine spell

   !> Whether whole/10**decimals stands for a size to the digits asked, or for 0 digits exactly.
   logical function scaled(size, digits, whole, decimals)
      real(dp), intent(in) :: size
      integer, intent(in) :: digits
      integer(i64), intent(out) :: whole
      integer, intent(out) :: decimals
      integer :: wanted

      whole = 0
      decimals = 0
      scaled = size == 0.0_dp
      if (scaled .or. .not. size < 1.0e15_dp) return
      wanted = merge(15, digits, digits == 0)
      decimals = wanted - 1 - floor((shiftr(transfer(size, 0_i64), 52) - 1023)*log10(2.0_dp))
      if (decimals > 22) return
      decimals = max(decimals, 0)
      if (decimals > 0 .and. size*tens(decimals) >= tens(wanted)) decimals = decimals - 1
      whole = int(size*tens(decimals) + 0.5_dp, i64)
      scaled = digits > 0 .or. real(whole, dp)/tens(decimals) == size
   end function scaled

   subroutine spell_slowly(value, digits, word, first)
      real(dp), intent(in) :: value
      integer, intent(in) :: digits
      character(len=2*widest), intent(inout) :: word
      integer, intent(out) :: first
      character(len=16) :: form
      integer :: decimals

      decimals = merge(16, digits - 1, digits == 0)
      if (digits == 0 .and. abs(value) >= 0.1_dp .and. abs(value) < 1.0e15_dp) then
         decimals = 17 - count(tens(0:15) <= abs(value))
         form = "(f26."//achar(48 + decimals/10)//achar(48 + mod(decimals, 10))//")"
      else
         form = "(es26."//achar(48 + decimals/10)//achar(48 + mod(decimals, 10))//"e3)"
      end if
      write (word(:widest), form) value
      first = verify(word(:widest), " ")
   end subroutine spell_slowly

end module formatting
