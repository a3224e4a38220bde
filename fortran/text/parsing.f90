!> Numbers and records from text, as Fortran's list-directed input spells them.
module parsing
   use, intrinsic :: iso_c_binding, only: c_char, c_double, c_null_ptr, c_ptr
   use kinds, only: dp, i8, i64, nan
   implicit none(type, external)
   private
   public :: parse_number, parse_records, tens

   integer :: power_index
   real(dp), parameter :: tens(0:22) = [(10.0_dp**power_index, power_index=0, 22)]  !< all exact

   !> These are ASCII codes.
   integer(i8), parameter :: tab = 9, newline = 10, blank = 32, star = 42, plus = 43, comma = 44, minus = 45, &
                             dot = 46, zero = 48, nine = 57
   !> Setting this bit makes an ASCII letter lower case.
   integer(i8), parameter :: lower_case_bit = 32
   !> A longer word is no number. With an exponent, this many digits still fit the text that strtod is given.
   integer, parameter :: longest_word = 100
   !> Up to this, a mantissa can take another digit and still be exact in a double.
   integer(i64), parameter :: largest_open_mantissa = 900000000000000_i64

   ! These say why parse_records stopped.
   integer, parameter :: finished = 0          !< it reached the end of the text
   integer, parameter :: cut_short = 1         !< a record has too few values
   integer, parameter :: ambiguous_commas = 2  !< a line's commas may be inside its numbers

   interface
      real(c_double) function strtod(text, last) bind(c)
         import :: c_char, c_double, c_ptr
         implicit none(type, external)
         character(kind=c_char), intent(in) :: text(128)
         type(c_ptr), value, intent(in) :: last
      end function strtod
   end interface

contains

   !> Read a whole word such as 5, -.5, 1.5D+02 or 1.0+21, and say whether it is a number.
   !> The value is correctly rounded, or else NaN.
   logical function parse_number(word, value) result(valid)
      integer(i8), intent(in), contiguous :: word(:)
      real(dp), intent(out) :: value
      integer(i64) :: mantissa
      integer :: at, digits, decimals, exponent, last
      logical :: fraction, long

      valid = .false.
      value = nan
      if (size(word) == 0 .or. size(word) > longest_word) return
      at = merge(2, 1, word(1) == plus .or. word(1) == minus)
      mantissa = 0
      digits = 0
      decimals = 0
      fraction = .false.
      long = .false.
      do while (at <= size(word))
         if (is_digit(word(at))) then
            long = long .or. mantissa > largest_open_mantissa
            if (.not. long) mantissa = 10*mantissa + (word(at) - zero)
            digits = digits + 1
            if (fraction) decimals = decimals + 1
         else if (word(at) == dot .and. .not. fraction) then
            fraction = .true.
         else
            exit
         end if
         at = at + 1
      end do
      if (digits == 0) return
      last = at - 1
      exponent = 0
      if (at <= size(word)) then
         ! Without a letter it takes a decimal point too, so that a name such as 12-3 is no number.
         if (any(ior(word(at), lower_case_bit) == [iachar("e", i8), iachar("d", i8)])) then
            at = at + 1
         else if (.not. fraction .or. (word(at) /= plus .and. word(at) /= minus)) then
            return
         end if
         if (.not. parse_whole(word(at:), exponent)) return
      end if
      exponent = exponent - decimals
      ! An exact mantissa and an exact power of ten need only one operation, which rounds correctly.
      if (long .or. abs(exponent) > ubound(tens, 1)) then
         value = long_number(word(:last), exponent)
      else if (exponent < 0) then
         value = real(mantissa, dp)/tens(-exponent)
      else
         value = real(mantissa, dp)*tens(exponent)
      end if
      if (word(1) == minus) value = -value
      valid = abs(value) <= huge(value)
      if (.not. valid) value = nan
   end function parse_number

   !> Read a signed whole number of at most six digits, and say whether the word is one.
   logical function parse_whole(word, value) result(valid)
      integer(i8), intent(in), contiguous :: word(:)
      integer, intent(out) :: value
      integer :: first, i

      value = 0
      valid = size(word) > 0
      if (.not. valid) return
      first = merge(2, 1, word(1) == plus .or. word(1) == minus)
      valid = size(word) >= first .and. size(word) < first + 6 .and. all(is_digit(word(first:)))
      if (.not. valid) return
      do i = first, size(word)
         value = 10*value + (word(i) - zero)
      end do
      if (word(1) == minus) value = -value
   end function parse_whole

   !> The word's digits times a power of ten, by the C library. It gets no decimal point, so no locale can interfere.
   real(dp) function long_number(word, exponent)
      integer(i8), intent(in) :: word(:)
      integer, intent(in) :: exponent
      character(kind=c_char) :: text(128)
      integer :: i, n

      n = 0
      do i = 1, size(word)
         if (word(i) < zero) cycle
         n = n + 1
         text(n) = achar(word(i))
      end do
      text(n + 1) = "e"
      text(n + 2) = merge("-", "+", exponent < 0)
      do i = 1, 7
         text(n + 2 + i) = achar(zero + mod(abs(exponent)/10**(7 - i), 10))
      end do
      text(n + 10) = achar(0)
      long_number = strtod(text, c_null_ptr)
   end function long_number

   !> Read records of size(table, 1) values from text whose every line ends in a newline.
   !>
   !> A record starts on a new line and drops what is left of it. It may wrap, if it then ends with
   !> a line. An empty cell is NaN. So is a word that is no number, and while there is room it is
   !> noted in `words` as (cell from 0, first byte from 0, length, line). `lines` has each record's
   !> first line. On a fault, `filled` values of record `records` + 1 were on its first line.
   subroutine parse_records(text, table, lines, words, records, word_count, fault, filled)
      integer(i8), intent(in), contiguous :: text(:)
      real(dp), intent(inout), contiguous :: table(:, :)
      integer, intent(inout), contiguous :: lines(:)
      integer(i64), intent(inout), contiguous :: words(:, :)
      integer, intent(out) :: records, fault, filled
      integer(i64), intent(out) :: word_count
      integer(i64) :: at, line_start
      integer :: columns, line, stored
      logical :: wrapped

      columns = size(table, 1)
      records = 0
      word_count = 0
      fault = finished
      filled = 0
      stored = 0
      line = 0
      at = 1
      do while (at <= size(text, kind=i64))
         line = line + 1
         line_start = at
         wrapped = stored > 0
         if (.not. is_empty(at)) then
            if (.not. wrapped) lines(records + 1) = line
            call read_line()
            if (.not. wrapped) filled = stored
            if (fault /= finished) return
            if (stored == columns) then
               records = records + 1
               stored = 0
            end if
         end if
         at = line_end(at) + 1
      end do
      if (stored > 0) fault = cut_short

   contains

      !> Read the current line into the current record. If its tabs mark empty cells, it is read again with
      !> the tab as the delimiter.
      subroutine read_line()
         integer(i64) :: first, words_before
         integer(i8) :: delimiter
         logical :: cell_open

         words_before = word_count
         delimiter = comma
         do
            cell_open = .not. wrapped
            do while (stored < columns)
               do while (text(at) == blank .or. (text(at) == tab .and. delimiter /= tab))
                  at = at + 1
               end do
               if (text(at) == newline) exit
               if (text(at) == delimiter) then
                  if (cell_open) call store(nan, 1)
                  cell_open = .true.
                  at = at + 1
                  cycle
               end if
               first = at
               do while (.not. (separates(text(at)) .or. text(at) == newline) .or. at == first)
                  at = at + 1
               end do
               call read_word(first, at - 1)
               cell_open = .false.
            end do
            if (stored == columns .or. wrapped .or. delimiter == tab) exit
            ! The line is short of values. If its tabs make the right number of cells, some of them are empty.
            if (count(text(line_start:at) == tab) /= columns - 1 .or. any(text(line_start:at) == comma)) exit
            if (stored + words_on(at + 1) == columns) exit
            delimiter = tab
            at = line_start
            stored = 0
            word_count = words_before
         end do
         if (stored == columns - 1 .and. cell_open .and. .not. wrapped) then
            if (words_on(at + 1) /= 1) call store(nan, 1)  ! Otherwise the delimiter only leads to the wrapped value.
         end if
         if (stored < columns .or. is_empty(at)) return
         if (wrapped) then
            fault = cut_short
         else if (has_decimal_commas(text(line_start:line_end(at)), columns)) then
            fault = ambiguous_commas
         end if
      end subroutine read_line

      !> Store a word's value. It may be a repeat such as 3*1.5; a word that is no number is noted, and stored as NaN.
      subroutine read_word(first, last)
         integer(i64), intent(in) :: first, last
         real(dp) :: value
         integer :: times, split

         if (parse_number(text(first:last), value)) then
            call store(value, 1)
            return
         end if
         split = findloc(text(first:last), star, dim=1)
         if (parse_whole(text(first:first + split - 2), times)) then
            if (parse_number(text(first + split:last), value) .and. times > 0) then
               call store(value, min(times, columns - stored))
               return
            end if
         end if
         word_count = word_count + 1
         if (word_count <= size(words, 2, kind=i64)) then
            words(:, word_count) = [int(records, i64)*columns + stored, first - 1, last - first + 1, int(line, i64)]
         end if
         call store(nan, 1)
      end subroutine read_word

      !> Append a value to the current record, a number of times.
      subroutine store(value, times)
         real(dp), intent(in) :: value
         integer, intent(in) :: times
         table(stored + 1:stored + times, records + 1) = value
         stored = stored + times
      end subroutine store

      !> The position of the next newline.
      integer(i64) function line_end(from)
         integer(i64), intent(in) :: from
         line_end = from
         do while (text(line_end) /= newline)
            line_end = line_end + 1
         end do
      end function line_end

      !> Whether only separators are left on the line.
      logical function is_empty(from)
         integer(i64), intent(in) :: from
         integer(i64) :: i
         i = from
         do while (separates(text(i)))
            i = i + 1
         end do
         is_empty = text(i) == newline
      end function is_empty

      !> The number of words from a position to the end of its line.
      integer function words_on(from)
         integer(i64), intent(in) :: from
         integer(i64) :: i
         words_on = 0
         if (from > size(text, kind=i64)) return
         do i = from, line_end(from) - 1
            if (.not. separates(text(i)) .and. (i == from .or. separates(text(i - 1)))) words_on = words_on + 1
         end do
      end function words_on

   end subroutine parse_records

   !> Whether a byte is a decimal digit.
   elemental logical function is_digit(byte)
      integer(i8), intent(in) :: byte
      is_digit = byte >= zero .and. byte <= nine
   end function is_digit

   !> Whether a byte separates values on a line.
   elemental logical function separates(byte)
      integer(i8), intent(in) :: byte
      separates = byte == blank .or. byte == comma .or. byte == tab
   end function separates

   !> Whether a line with values to spare starts with a whole record if its commas are inside numbers.
   logical function has_decimal_commas(line, columns)
      integer(i8), intent(in), contiguous :: line(:)
      integer, intent(in) :: columns
      integer :: i, found, marks
      logical :: inside

      has_decimal_commas = .false.
      found = 0
      marks = 0
      inside = .false.
      do i = 1, size(line)
         if (line(i) == blank .or. line(i) == tab .or. line(i) == newline) then
            if (inside .and. found == columns) return
            inside = .false.
            cycle
         end if
         if (.not. inside) then
            found = found + 1
            marks = 0
         end if
         ! A number has at most one decimal mark. A comma before it may instead separate thousands.
         if (line(i) == dot) then
            marks = marks + 1
         else if (line(i) == comma) then
            if (marks > 0 .or. .not. starts_with_three_digits(line(i + 1:))) marks = marks + 1
         end if
         if (marks > 1) exit
         if (line(i) == comma .and. (.not. inside .or. .not. is_digit(line(i + 1)))) exit
         if (line(i) == comma) has_decimal_commas = .true.
         inside = .true.
      end do
      has_decimal_commas = .false.
   end function has_decimal_commas

   !> Whether the text starts with exactly three digits.
   pure logical function starts_with_three_digits(text)
      integer(i8), intent(in) :: text(:)
      starts_with_three_digits = .false.
      if (size(text) > 3) starts_with_three_digits = all(is_digit(text(:3))) .and. .not. is_digit(text(4))
   end function starts_with_three_digits

end module parsing
