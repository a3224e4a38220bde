!> Rays through triangle meshes, as f2py sees them.
!> The head of search_api gives the conventions of all the bindings. These arguments are common to the routines here:
!>
!>   corners  (axis, corner, triangle) for nt triangles, with x and y in whole steps of the lattice that facets describes
!>   counts   the number of bins along x and y
!>   corner   the low corner of the first bin, in the same steps
!>   side     the size of a bin, in the same steps
!>   threads  the number of threads
module mesh_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t
   implicit none(type, external)
   private
   public :: windings_at, folds_at, segment_meetings, column_fractions

contains

   !> Look along the verticals of n points.
   !>
   !>   windings  (out) each point's winding number
   !>   tops      (out) the greatest height of the mesh on each vertical, or NaN
   subroutine windings_at(nt, n, corners, counts, corner, side, points, threads, windings, tops)
      use facets, only: facets_of, bins_of
      use mesh_rays, only: look_above
      !f2py threadsafe
      !f2py intent(hide) nt, n
      integer(c_int), intent(in) :: nt, n, counts(2), threads
      real(c_double), intent(in) :: corners(3, 3, nt), corner(2), side(2), points(3, n)
      integer(c_int), intent(out) :: windings(n)
      real(c_double), intent(out) :: tops(n)
      call look_above(facets_of(corners), bins_of(corners, counts, corner, side), points, threads, windings, tops)
   end subroutine windings_at

   !> Measure where a solid crosses itself, along the verticals of n points.
   !>
   !>   lengths  (out) for each vertical, the length that is enclosed again, and the length that is enclosed inside out
   subroutine folds_at(nt, n, corners, counts, corner, side, points, threads, lengths)
      use facets, only: facets_of, bins_of
      use mesh_rays, only: measure_folds
      !f2py threadsafe
      !f2py intent(hide) nt, n
      integer(c_int), intent(in) :: nt, n, counts(2), threads
      real(c_double), intent(in) :: corners(3, 3, nt), corner(2), side(2), points(3, n)
      real(c_double), intent(out) :: lengths(2, n)
      call measure_folds(facets_of(corners), bins_of(corners, counts, corner, side), points, threads, lengths)
   end subroutine folds_at

   !> Find where n segments meet the triangles. A first call with no room gives the room that a second one needs.
   !>
   !>   segments  (axis, end, segment)
   !>   first     the number of shares before those of each segment, and then the number of all
   !>   shares    (in and out) how far along its segment each meeting is, from 0 to 1
   !>   meetings  (out) the number of meetings of each segment
   subroutine segment_meetings(nt, n, room, corners, counts, corner, side, segments, first, threads, shares, meetings)
      use facets, only: bins_of
      use mesh_rays, only: meet_segments
      !f2py threadsafe
      !f2py intent(hide) nt, n, room
      integer(c_int), intent(in) :: nt, n, room, counts(2), threads
      real(c_double), intent(in) :: corners(3, 3, nt), corner(2), side(2), segments(3, 2, n)
      integer(c_int64_t), intent(in) :: first(n + 1)
      real(c_double), intent(inout) :: shares(room)
      integer(c_int), intent(out) :: meetings(n)
      call meet_segments(corners, bins_of(corners, counts, corner, side), segments, first, threads, meetings, shares)
   end subroutine segment_meetings

   !> Find the share of each block in each domain. The bins are the columns of blocks, and heights are in blocks.
   !>
   !>   owners     the mesh of each triangle, from 1
   !>   roles      what each of nm meshes stands for, as coded in mesh_rays; the domains come first
   !>   pattern    where each ray lies in a column, as shares of its sides
   !>   fractions  (in and out) (column, layer, domain)
   !>   bare       (out) the number of rays that met a domain but no topography
   subroutine column_fractions(nt, nm, rays, columns, layers, domains, corners, counts, corner, side, owners, roles, &
                               pattern, threads, fractions, bare)
      use facets, only: facets_of, bins_of
      use mesh_rays, only: fill_columns
      !f2py threadsafe
      !f2py intent(hide) nt, nm, rays, columns, layers, domains
      integer(c_int), intent(in) :: nt, nm, rays, columns, layers, domains, counts(2), owners(nt), roles(nm), threads
      real(c_double), intent(in) :: corners(3, 3, nt), corner(2), side(2), pattern(rays, 2)
      real(c_double), intent(inout) :: fractions(columns, layers, domains)
      integer(c_int64_t), intent(out) :: bare
      call fill_columns(facets_of(corners), owners, roles, bins_of(corners, counts, corner, side), pattern, threads, &
                        fractions, bare)
   end subroutine column_fractions

end module mesh_api
