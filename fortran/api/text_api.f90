!> Number parsing and formatting, as f2py sees them.
!> The head of search_api gives the conventions of all the bindings.
module text_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t, c_int64_t
   implicit none(type, external)
   private
   public :: read_records, read_cells, write_rows

contains

   !> Read the records of a Geo-EAS table, by the rules that parse_records describes.
   !>
   !>   text        the bytes; every line ends in a newline
   !>   table       (overwritten) (column, record), with room for every record
   !>   lines       (overwritten) the first line of each record, from 1
   !>   words       (overwritten) for each word that is no number, while there is room:
   !>               its cell from 0, its first byte from 0, its length and its line
   !>   records     (out) the number of whole records
   !>   word_count  (out) the number of words that are no numbers, which may exceed the room
   !>   fault       (out) 0 for none, 1 for a record that is cut short, 2 for ambiguous commas
   !>   filled      (out) on a fault, the number of values on the first line of the record at fault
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

   !> Read n words, one on each line, as numbers.
   !>
   !>   text    the bytes
   !>   ends    the position of the newline after each word, from 0
   !>   values  (out) each word's value, or NaN if it is no number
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

   !> Format the rows of a table as text, in several parts concurrently.
   !>
   !>   table    (column, row)
   !>   digits   each column's significant digits; 0 gives as many as it takes to read a value back unchanged
   !>   missing  the value that is written for NaN
   !>   text     (overwritten) a column of bytes for each part, with room for 27 bytes a value
   !>   lengths  (out) the number of bytes in each part
   subroutine write_rows(columns, rows, room, parts, table, digits, missing, text, lengths)
      use formatting, only: format_rows
      !f2py threadsafe
      !f2py intent(hide) columns, rows, room, parts
      integer(c_int), intent(in) :: columns, rows, room, parts
      real(c_double), intent(in) :: table(columns, rows), missing
      integer(c_int), intent(in) :: digits(columns)
      integer(c_int8_t), intent(inout) :: text(room, parts)
      integer(c_int), intent(out) :: lengths(parts)
      integer :: part, rows_per_part, first, last

      rows_per_part = (rows + parts - 1)/parts
      !$omp parallel do private(first, last) num_threads(parts) if(parts > 1)
      do part = 1, parts
         first = (part - 1)*rows_per_part + 1
         last = min(part*rows_per_part, rows)
         call format_rows(table(:, first:last), digits, missing, text(:, part), lengths(part))
      end do
   end subroutine write_rows

end module text_api
