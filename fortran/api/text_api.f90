!> Number parsing and formatting, as f2py sees them.
module text_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t, c_int64_t
   implicit none(type, external)
   private
   public :: read_records, read_cells, write_rows

contains

   subroutine read_records(bytes, columns, room, word_room, text, table, lines, words, records, word_count, fault, filled)
      use parsing, only: parse_records
      !f2py threadsafe
      !f2py intent(hide) bytes, columns, room, word_room
      integer(c_int), intent(in) :: bytes, columns, room, word_room
      integer(c_int8_t), intent(in) :: text(bytes)
      real(c_double), intent(inout) :: table(columns, room)
      integer(c_int), intent(inout) :: lines(room)
      integer(c_int64_t), intent(inout) :: words(4, word_room)
      integer(c_int), intent(out) :: records, fault, filled
      integer(c_int64_t), intent(out) :: word_count
      call parse_records(text, table, lines, words, records, word_count, fault, filled)
   end subroutine read_records

   !> The value of each of n words that end at the given newlines, from 0; NaN for one that is no number.
   subroutine read_cells(bytes, n, text, ends, values)
      use parsing, only: parse_number
      !f2py threadsafe
      !f2py intent(hide) bytes, n
      integer(c_int), intent(in) :: bytes, n
      integer(c_int8_t), intent(in) :: text(bytes)
      integer(c_int), intent(in) :: ends(n)
      real(c_double), intent(out) :: values(n)
      integer :: i, first
      logical :: valid
      first = 1
      do i = 1, n
         valid = parse_number(text(first:ends(i)), values(i))
         first = ends(i) + 2
      end do
   end subroutine read_cells

   !> Format the rows in `parts` pieces side by side; each needs 27 bytes a value.
   subroutine write_rows(columns, rows, room, parts, table, digits, missing, text, lengths)
      use formatting, only: format_rows
      !f2py threadsafe
      !f2py intent(hide) columns, rows, room, parts
      integer(c_int), intent(in) :: columns, rows, room, parts
      real(c_double), intent(in) :: table(columns, rows), missing
      integer(c_int), intent(in) :: digits(columns)
      integer(c_int8_t), intent(inout) :: text(room, parts)
      integer(c_int), intent(out) :: lengths(parts)
      integer :: part, each
      each = (rows + parts - 1)/parts
      !$omp parallel do num_threads(parts) if(parts > 1)
      do part = 1, parts
         call format_rows(table(:, (part - 1)*each + 1:min(part*each, rows)), digits, missing, text(:, part), lengths(part))
      end do
   end subroutine write_rows

end module text_api
