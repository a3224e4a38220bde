!> The candidate neighbours of a tile of adjacent targets, fetched once from the tree and ranked for each target.
!>
!> A datum's key is its squared distance, with the low bits replaced by its position in the file.
!> Keys therefore all differ, and distances that are equal to about nine digits sort in file order, so
!> that the rounding of a rotation does not break a tie.
module candidates
   use kinds, only: dp, i64, lanes, padded
   use kdtree, only: tree_t, points_within
   implicit none(type, external)
   private
   public :: candidates_t, start_candidates, fetch, load_found, rank_from, rank_in_frame, last_key, slack

   !> This factor widens a distance by more than the rounding of a key.
   real(dp), parameter :: slack = 1.00001_dp
   !> A key gives at least this many bits to the file position, so ties are the same for up to four million data.
   integer, parameter :: least_id_bits = 22
   !> This is added to every squared distance, so that the key of a datum on the target is not a subnormal number.
   real(dp), parameter :: least_key = 1.0e-200_dp
   !> The squared distance of the surface of the high grades' ellipsoid, with room for the rounding of a rotation.
   real(dp), parameter :: high_grade_surface = 1.0_dp + 1.0e-9_dp

   type :: candidates_t
      integer :: n = 0                            !< the number of candidates
      integer(i64) :: low_bits                    !< a mask of the bits of a key that hold the file position
      real(dp) :: centre(3), radius               !< the list is complete within this sphere
      integer, allocatable :: found(:)            !< file positions; inside `fetch`, tree positions at first
      integer(i64), allocatable :: ids(:)         !< the file positions again, as wide as a key
      real(dp), allocatable :: x(:), y(:), z(:)   !< coordinates in the search's frame, padded to whole vectors
      real(dp), allocatable :: high(:)            !< 1 for a high grade, and otherwise 0; only rank_in_frame reads it
      logical :: has_high                         !< whether `high` is up to date since the last fetch
      real(dp), allocatable :: keys(:)            !< as seen from the latest target
   end type candidates_t

contains

   !> Allocate room for every datum. The memory is only touched as far as the list grows.
   subroutine start_candidates(list, tree)
      type(candidates_t), intent(out) :: list
      type(tree_t), intent(in) :: tree
      integer :: n, id_bits

      n = size(tree%order)
      id_bits = max(least_id_bits, bit_size(n) - leadz(n))
      list%low_bits = shiftl(1_i64, id_bits) - 1
      n = n + lanes
      allocate (list%found(n), list%ids(n), list%x(n), list%y(n), list%z(n), list%high(n), list%keys(n))
   end subroutine start_candidates

   !> Take the data within a radius of list%centre. If there are more than `most`, the list is not filled,
   !> and list%n > most says so.
   subroutine fetch(list, tree, radius, most)
      type(candidates_t), intent(inout) :: list
      type(tree_t), intent(in) :: tree
      real(dp), intent(in) :: radius
      integer, intent(in) :: most

      list%radius = radius
      list%has_high = .false.
      call points_within(tree, list%centre, (radius*slack)**2, most, list%found, list%n)
      if (list%n <= most) call load_found(list, tree)
   end subroutine fetch

   !> Make candidates of the list%n tree positions in list%found.
   subroutine load_found(list, tree)
      type(candidates_t), intent(inout) :: list
      type(tree_t), intent(in) :: tree
      integer :: i, position

      do i = 1, list%n
         position = list%found(i)
         list%x(i) = tree%points(position, 1)
         list%y(i) = tree%points(position, 2)
         list%z(i) = tree%points(position, 3)
         list%found(i) = tree%order(position)
         list%ids(i) = tree%order(position)
      end do
      do i = list%n + 1, padded(list%n)
         list%x(i) = 0.0_dp
         list%y(i) = 0.0_dp
         list%z(i) = 0.0_dp
         list%ids(i) = 0
      end do
   end subroutine load_found

   !> Set the candidates' keys by their distances from a target.
   subroutine rank_from(list, point)
      type(candidates_t), intent(inout) :: list
      real(dp), intent(in) :: point(3)
      call make_keys(padded(list%n), list%x, list%y, list%z, list%ids, point, list%low_bits, list%keys)
   end subroutine rank_from

   !> The loop of rank_from. Its arrays have explicit shapes, so that it vectorises.
   pure subroutine make_keys(n, x, y, z, ids, point, low_bits, keys)
      integer, intent(in) :: n
      real(dp), intent(in) :: x(n), y(n), z(n), point(3)
      integer(i64), intent(in) :: ids(n), low_bits
      real(dp), intent(out) :: keys(n)
      integer :: i
      !$omp simd
      do i = 1, n
         keys(i) = key(least_key + (x(i) - point(1))**2 + (y(i) - point(2))**2 + (z(i) - point(3))**2, low_bits, ids(i))
      end do
   end subroutine make_keys

   !> Set the keys by the distances in another frame, and put the high grades that are too far beyond every search.
   !>
   !> `frame` takes a separation from the tree's frame to that one, and `high_stretch` from there to units of the high
   !> grades' radii. `high` flags those data, in file order; it may be empty.
   subroutine rank_in_frame(list, point, frame, high, high_stretch)
      type(candidates_t), intent(inout) :: list
      real(dp), intent(in) :: point(3), frame(3, 3), high_stretch(3)
      integer, intent(in), contiguous :: high(:)

      if (.not. list%has_high) then
         list%high(:padded(list%n)) = 0.0_dp
         if (size(high) > 0) list%high(:list%n) = high(list%found(:list%n))
         list%has_high = .true.
      end if
      call make_keys_in_frame(padded(list%n), list%x, list%y, list%z, list%high, list%ids, point, frame, high_stretch, &
                              list%low_bits, list%keys)
   end subroutine rank_in_frame

   !> The loop of rank_in_frame.
   pure subroutine make_keys_in_frame(n, x, y, z, high, ids, point, frame, high_stretch, low_bits, keys)
      integer, intent(in) :: n
      real(dp), intent(in) :: x(n), y(n), z(n), high(n), point(3), frame(3, 3), high_stretch(3)
      integer(i64), intent(in) :: ids(n), low_bits
      real(dp), intent(out) :: keys(n)
      real(dp) :: dx, dy, dz, major, minor, third, as_high_grade
      integer :: i
      !$omp simd private(dx, dy, dz, major, minor, third, as_high_grade)
      do i = 1, n
         dx = x(i) - point(1)
         dy = y(i) - point(2)
         dz = z(i) - point(3)
         major = frame(1, 1)*dx + frame(2, 1)*dy + frame(3, 1)*dz
         minor = frame(1, 2)*dx + frame(2, 2)*dy + frame(3, 2)*dz
         third = frame(1, 3)*dx + frame(2, 3)*dy + frame(3, 3)*dz
         as_high_grade = (major*high_stretch(1))**2 + (minor*high_stretch(2))**2 + (third*high_stretch(3))**2
         keys(i) = key(least_key + major**2 + minor**2 + third**2, low_bits, ids(i))
         keys(i) = merge(huge(1.0_dp), keys(i), high(i)*as_high_grade > high_grade_surface)
      end do
   end subroutine make_keys_in_frame

   !> The largest key that a datum at this squared distance can have.
   pure real(dp) function last_key(list, squared)
      type(candidates_t), intent(in) :: list
      real(dp), intent(in) :: squared
      last_key = key(least_key + squared, list%low_bits, list%low_bits)
   end function last_key

   !> A squared distance, rounded to its high bits, with `id` in the low bits.
   pure real(dp) function key(squared, low_bits, id)
      real(dp), intent(in) :: squared
      integer(i64), intent(in) :: low_bits, id
      integer(i64) :: rounded

      rounded = iand(transfer(squared, 0_i64) + shiftr(low_bits, 1), not(low_bits))
      key = transfer(ior(rounded, id), 0.0_dp)
   end function key

end module candidates
