!> Triangles seen from above: which of them a vertical ray passes through, and at what height.
!>
!> Plan coordinates are whole numbers of a very small step, so the test of a ray against an edge has no rounding.
!> A ray that meets an edge or a vertex counts as lying just east of it, or just north of an edge that runs east.
!> It therefore passes through exactly one of the triangles that meet there, on each sheet of a mesh.
module facets
   use kinds, only: dp, i64
   implicit none(type, external)
   private
   public :: facet_t, bins_t, facets_of, bins_of, bin_at, rows_under, columns_under, on_lattice, covers, height_at
   public :: spread_rays, pierce, missed

   !> Vertices lie within half of this from the origin, and rays within all of it, so that no product overflows.
   real(dp), parameter :: lattice_limit = 2.0_dp**30
   !> A triangle is listed in the bins within this many steps of it, since rays are rounded to the lattice.
   real(dp), parameter :: margin = 2

   !> The height that pierce gives a ray that misses a triangle.
   real(dp), parameter :: missed = -huge(1.0_dp)

   !> A triangle. At (x, y), the weight of its corner k is east(k) x + north(k) y + constant(k).
   type :: facet_t
      integer(i64) :: east(3), north(3), constant(3)
      integer(i64) :: least(3)  !< the least weight inside: 0 if the opposite edge belongs to the triangle, else 1
      real(dp) :: base  !< the height of the first corner
      real(dp) :: rise(2:3)  !< the height gained for a unit of the other corners' weights
      integer :: facing  !< 1 for up, -1 for down, and 0 for a vertical triangle, which no ray passes through
   end type facet_t

   !> A regular pattern of bins in plan, numbered from 1 with x fastest, and the triangles that reach into each.
   type :: bins_t
      integer :: counts(2)
      real(dp) :: corner(2), side(2)
      integer(i64), allocatable :: first(:)  !< the triangles of bin b are members(first(b):first(b + 1) - 1)
      integer, allocatable :: members(:)
   end type bins_t

contains

   !> The nearest whole coordinate. One that is far beyond every triangle is brought closer.
   elemental integer(i64) function on_lattice(coordinate)
      real(dp), intent(in) :: coordinate
      real(dp), parameter :: shift = 2*lattice_limit  ! makes the number positive, so that truncation rounds it
      on_lattice = int(min(max(coordinate, -lattice_limit), lattice_limit) + (shift + 0.5_dp), i64) - int(shift, i64)
   end function on_lattice

   !> Prepare triangles, given as (axis, corner, triangle), for the tests below.
   pure function facets_of(corners) result(prepared)
      real(dp), intent(in) :: corners(:, :, :)
      type(facet_t), allocatable :: prepared(:)
      integer, parameter :: next(3) = [2, 3, 1], previous(3) = [3, 1, 2]
      integer(i64) :: x(3), y(3), twice_area
      integer :: t

      allocate (prepared(size(corners, 3)))
      do t = 1, size(prepared)
         associate (facet => prepared(t))
            x = on_lattice(corners(1, :, t))
            y = on_lattice(corners(2, :, t))
            twice_area = (x(2) - x(1))*(y(3) - y(1)) - (x(3) - x(1))*(y(2) - y(1))
            facet%facing = int(max(-1_i64, min(1_i64, twice_area)))
            facet%east = facet%facing*(y(next) - y(previous))
            facet%north = facet%facing*(x(previous) - x(next))
            facet%constant = facet%facing*(x(next)*y(previous) - x(previous)*y(next))
            facet%least = merge(0_i64, 1_i64, facet%east > 0 .or. (facet%east == 0 .and. facet%north > 0))
            facet%base = corners(3, 1, t)
            facet%rise = (corners(3, 2:3, t) - facet%base)/real(max(abs(twice_area), 1_i64), dp)
         end associate
      end do
   end function facets_of

   !> Whether the vertical ray at (x, y) passes through a triangle.
   elemental logical function covers(facet, x, y)
      type(facet_t), intent(in) :: facet
      integer(i64), intent(in) :: x, y
      covers = min(weight(facet, 1, x, y) - facet%least(1), weight(facet, 2, x, y) - facet%least(2), &
                   weight(facet, 3, x, y) - facet%least(3)) >= 0
   end function covers

   !> The height of a triangle's plane at (x, y).
   elemental real(dp) function height_at(facet, x, y)
      type(facet_t), intent(in) :: facet
      integer(i64), intent(in) :: x, y
      height_at = facet%base + (facet%rise(2)*real(weight(facet, 2, x, y), dp) + facet%rise(3)*real(weight(facet, 3, x, y), dp))
   end function height_at

   !> The coordinates of n rays that lie at given shares of a bin's side, in the bin that has so many before it.
   pure subroutine spread_rays(corner, side, before, n, shares, coordinates)
      real(dp), intent(in) :: corner, side
      integer, intent(in) :: before, n
      real(dp), intent(in) :: shares(n)
      integer(i64), intent(out) :: coordinates(n)
      coordinates = on_lattice(corner + side*(before + shares))
   end subroutine spread_rays

   !> The heights at which n rays pass through a triangle. The loop is here, beside the tests, so that it vectorises.
   pure subroutine pierce(facet, n, x, y, heights)
      type(facet_t), intent(in) :: facet
      integer, intent(in) :: n
      integer(i64), intent(in) :: x(n), y(n)
      real(dp), intent(out) :: heights(n)
      real(dp) :: height
      integer :: i
      do i = 1, n
         height = height_at(facet, x(i), y(i))
         heights(i) = merge(height, missed, covers(facet, x(i), y(i)))
      end do
   end subroutine pierce

   !> The weight of corner k at (x, y). The three weights add up to twice the triangle's area in plan.
   elemental integer(i64) function weight(facet, k, x, y)
      type(facet_t), intent(in) :: facet
      integer, intent(in) :: k
      integer(i64), intent(in) :: x, y
      weight = facet%east(k)*x + facet%north(k)*y + facet%constant(k)
   end function weight

   !> List the triangles by bin. A long thin one is listed only where it passes, and not throughout its box.
   pure function bins_of(corners, counts, corner, side) result(bins)
      real(dp), intent(in) :: corners(:, :, :), corner(2), side(2)
      integer, intent(in) :: counts(2)
      type(bins_t) :: bins
      integer :: pass, t, row, column, bin, rows(2), columns(2)

      bins%counts = counts
      bins%corner = corner
      bins%side = side
      allocate (bins%first(product(counts) + 1), source=0_i64)
      ! The first pass counts each bin's triangles. The second fills each list from its end.
      do pass = 1, 2
         do t = 1, size(corners, 3)
            rows = rows_under(bins, corners(:, :, t))
            do row = rows(1), rows(2)
               columns = columns_under(bins, corners(:, :, t), row)
               do column = columns(1), columns(2)
                  bin = column + counts(1)*(row - 1)
                  if (pass == 1) then
                     bins%first(bin) = bins%first(bin) + 1
                  else
                     bins%first(bin) = bins%first(bin) - 1
                     bins%members(bins%first(bin)) = t
                  end if
               end do
            end do
         end do
         if (pass == 2) exit
         bins%first(1) = bins%first(1) + 1
         do bin = 2, size(bins%first)
            bins%first(bin) = bins%first(bin) + bins%first(bin - 1)
         end do
         allocate (bins%members(bins%first(size(bins%first)) - 1))
      end do
   end function bins_of

   !> The bin of a point, or the nearest bin if it lies in none.
   pure integer function bin_at(bins, xy)
      type(bins_t), intent(in) :: bins
      real(dp), intent(in) :: xy(2)
      integer :: before(2)
      before = int(min(max((xy - bins%corner)/bins%side, 0.0_dp), bins%counts - 1.0_dp))
      bin_at = 1 + before(1) + bins%counts(1)*before(2)
   end function bin_at

   !> The first and the last row of bins under a triangle or a segment, given as (axis, corner).
   pure function rows_under(bins, corners) result(rows)
      type(bins_t), intent(in) :: bins
      real(dp), intent(in) :: corners(:, :)
      integer :: rows(2)
      rows = bins_between(bins, 2, minval(corners(2, :)), maxval(corners(2, :)))
   end function rows_under

   !> The first and the last bin of a row under a triangle or a segment.
   pure function columns_under(bins, corners, row) result(columns)
      type(bins_t), intent(in) :: bins
      real(dp), intent(in) :: corners(:, :)
      integer, intent(in) :: row
      integer :: columns(2), k
      real(dp) :: south, north, west, east, from(2), to(2), x(2)

      south = bins%corner(2) + (row - 1)*bins%side(2) - margin
      north = bins%corner(2) + row*bins%side(2) + margin
      west = huge(west)
      east = -huge(east)
      do k = 1, size(corners, 2)
         from = corners(:2, k)
         to = corners(:2, mod(k, size(corners, 2)) + 1)
         if (max(from(2), to(2)) < south .or. min(from(2), to(2)) > north) cycle
         ! The ends of the part of this edge that lies in the row.
         x = [from(1), to(1)]
         if (abs(to(2) - from(2)) > 0) then
            x = from(1) + (to(1) - from(1))*((min(max([from(2), to(2)], south), north) - from(2))/(to(2) - from(2)))
         end if
         west = min(west, minval(x))
         east = max(east, maxval(x))
      end do
      columns = [1, 0]
      if (west <= east) columns = bins_between(bins, 1, west, east)
   end function columns_under

   !> The first and the last bin along an axis that a range reaches. If it reaches none, the last is before the first.
   pure function bins_between(bins, axis, low, high) result(reached)
      type(bins_t), intent(in) :: bins
      integer, intent(in) :: axis
      real(dp), intent(in) :: low, high
      integer :: reached(2)
      real(dp) :: positions(2)
      positions = ([low - margin, high + margin] - bins%corner(axis))/bins%side(axis)
      reached = 1 + floor(min(max(positions, -1.0_dp), real(bins%counts(axis), dp)))
      reached = [max(reached(1), 1), min(reached(2), bins%counts(axis))]
   end function bins_between

end module facets
